//! The CAN sockets, and the interface's recovery.

use core::mem::take;
use core::time::Duration;

use vehicle_bus::messages::{NAVIGATION_ID, SYSSTAT_ID};
use vehicle_bus::{Frame, Id, node};
use vehicle_daemon::{About, Result, Settings, hot_plug};
use vehicle_pilot::Input;
use vehicle_sys::Errno;
use vehicle_sys::can::{self, Filter, dsor};
use vehicle_sys::interface::{Interface, Number, UP};
use vehicle_sys::io::Fd;
use vehicle_wire::Millis;

/// How long the bus gets to calm down before the controller joins it again.
const BUS_OFF_PAUSE_MS: Millis = 1000;
/// Restarts for a full queue are at least this far apart.
const FLUSH_PERIOD_MS: Millis = 200;

/// More than the pilot reads of any message.
const MESSAGE_BYTES: usize = 32;

pub struct Bus {
    socket: can::Socket,
    /// Without these the pilot puts messages together itself.
    navigation: Option<dsor::Socket>,
    sysstat: Option<dsor::Socket>,
    interface: Interface,
    /// When the interface is to be restarted, and when it last was.
    restart: Option<Millis>,
    restarted: Millis,
    /// This turn of the loop: its time, and what is left to do in it.
    now: Millis,
    is_readable: bool,
    may_have_others: bool,
    owes_acknowledgement: bool,
    message: [u8; MESSAGE_BYTES],
}

impl Bus {
    pub fn open(settings: &Settings) -> Result<Self> {
        let name = settings.text("interface")?;
        // The console must be answered, and told what is wrong, while there is no bus.
        let interface = match hot_plug::is_on() {
            true => hot_plug::ready_interface(name).unwrap_or_else(Interface::absent),
            false => Interface::by_name(name).about(name)?,
        };
        Self::attach(name, interface, settings.boolean("kernel_dsor")?)
    }

    #[inline(always)]
    fn attach(name: &[u8], interface: Interface, uses_kernel: bool) -> Result<Self> {
        let is_there = !hot_plug::IS_BUILT || interface.index() != 0;
        let open = |source, id| match uses_kernel && is_there {
            true => dsor::Socket::open(&interface, node::COMPUTER, source, id).about(name),
            false => Ok(None),
        };
        let sysstat = open(dsor::ANY_NODE, SYSSTAT_ID)?;
        let navigation = open(node::NAVIGATION, NAVIGATION_ID)?;
        let mut mask = Id::DESTINATION_BITS;
        if let Some(navigation) = &navigation {
            navigation.acknowledge_late().about(name)?;
            mask |= Id::KIND_BITS;
        }
        let filter = Filter::new(u32::from(node::COMPUTER) << Id::DESTINATION_SHIFT, mask, true);
        // With no interface a socket would hear every bus.
        let filters = if is_there { &[filter][..] } else { &[] };
        let socket = can::Socket::open(Some(&interface), filters).about(name)?;
        let heard = if is_there { socket.hear_bus_off() } else { Ok(()) };
        heard.and_then(|()| socket.fd().set_blocking(false)).about(name)?;
        Ok(Self {
            socket,
            navigation,
            sysstat,
            interface,
            restart: None,
            restarted: 0,
            now: 0,
            is_readable: false,
            may_have_others: false,
            owes_acknowledgement: false,
            message: [0; _],
        })
    }

    /// Moves to an adapter that has been plugged in, or put back, since the sockets were opened.
    pub fn follow_adapter(&mut self, settings: &Settings) {
        if let Ok(name) = settings.text("interface")
            && let Some(new) = hot_plug::successor(name, &self.interface)
            && let Ok(uses_kernel) = settings.boolean("kernel_dsor")
            && let Ok(bus) = Self::attach(name, new, uses_kernel)
        {
            *self = bus;
        }
    }

    /// What navigation comes from.
    pub fn fd(&self) -> &Fd {
        self.navigation.as_ref().map_or(self.socket.fd(), dsor::Socket::fd)
    }

    /// When the last navigation frame reached the kernel, by the calendar's clock.
    pub fn last_arrival(&self) -> Option<Duration> {
        can::last_arrival(self.fd()).ok()
    }

    pub fn begin_turn(&mut self, is_readable: bool, now: Millis) {
        self.now = now;
        self.is_readable = is_readable;
        self.may_have_others = true;
    }

    pub fn receive(&mut self) -> Option<Input<'_>> {
        if take(&mut self.is_readable) {
            let Some(navigation) = &self.navigation else { return self.receive_frame() };
            // The socket for frames gets the same errors.
            if let Ok(length) = navigation.fd().read(&mut self.message) {
                self.owes_acknowledgement = true;
                let bytes = &self.message[..length];
                return Some(Input::Message { source: node::NAVIGATION, id: NAVIGATION_ID, bytes });
            }
            navigation.acknowledge();
        }
        self.receive_other()
    }

    /// Where navigation has a socket of its own, takes the rest. That can wait for a turn of the
    /// loop, so it is not among what the loop waits for.
    fn receive_other(&mut self) -> Option<Input<'_>> {
        let sysstat = self.sysstat.as_ref().filter(|_| self.may_have_others)?;
        if let Ok((length, from)) = sysstat.receive(&mut self.message) {
            let bytes = &self.message[..length];
            return Some(Input::Message { source: from.node, id: SYSSTAT_ID, bytes });
        }
        let input = self.receive_frame();
        self.may_have_others = matches!(input, Some(Input::Frame(_)));
        input
    }

    fn receive_frame(&mut self) -> Option<Input<'static>> {
        match self.socket.read() {
            Ok(frame) if !frame.is_error() => Some(Input::Frame(vehicle_can::from_socket(&frame))),
            Err(Errno::AGAIN) => None,
            // Taking the interface down is itself reported as an error.
            Err(Errno::NETDOWN) if self.is_up() => None,
            Ok(_) | Err(_) => {
                self.restart = Some(self.now + BUS_OFF_PAUSE_MS);
                Some(Input::BusOff)
            }
        }
    }

    fn is_up(&self) -> bool {
        self.interface.number(Number::Flags).is_ok_and(|flags| flags & UP != 0)
    }

    pub fn transmit(&mut self, frame: &Frame) -> bool {
        let sent = self.socket.send(&vehicle_can::to_socket(frame)).is_ok();
        if !sent {
            // Old thrust that waits in a full queue would go out later. A restart empties it.
            self.restart.get_or_insert(self.restarted + FLUSH_PERIOD_MS);
        }
        sent
    }

    /// Has the kernel acknowledge the navigation message, if one was just read.
    pub fn acknowledge(&mut self) {
        if take(&mut self.owes_acknowledgement)
            && let Some(navigation) = &self.navigation
        {
            navigation.acknowledge();
        }
    }

    /// Restarts the interface, if that is due.
    pub fn tick(&mut self, now: Millis) {
        if self.restart.take_if(|due| now >= *due).is_some() {
            self.restarted = now;
            // The name may have passed to an adapter that devd has yet to set up.
            let is_ours = |named: Interface| named.index() == self.interface.index();
            if hot_plug::IS_BUILT && !Interface::by_name(self.interface.name()).is_ok_and(is_ours) {
                return;
            }
            // If this fails so will the next frame, which asks for another try.
            let flags = self.interface.number(Number::Flags).unwrap_or(0);
            let _ = self.interface.set_number(Number::Flags, flags & !UP);
            let _ = self.interface.set_number(Number::Flags, flags | UP);
        }
    }
}
