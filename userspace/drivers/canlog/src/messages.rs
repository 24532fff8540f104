//! `logd`: logs the segmented messages that other nodes send to the computer.

use alloc::boxed::Box;
use core::time::Duration;

use vehicle_bus::dsor::{MAX_MESSAGE, Received, Receiver};
use vehicle_bus::{Id, Kind, node};
use vehicle_daemon::{About, Result, Settings, hot_plug};
use vehicle_log::Record;
use vehicle_log::can::{MESSAGES_ID, MESSAGES_SCHEMAS, Message};
use vehicle_logger::{Series, record_in_batches};
use vehicle_sys::can::{self, Filter, Stamped, dsor};
use vehicle_sys::interface::Interface;
use vehicle_sys::{poll, time};

use crate::{BATCH, PERIOD, micros};

pub fn serve(settings: &Settings) -> Result<()> {
    let name = settings.text("interface")?;
    let interface = hot_plug::await_interface("logd", name).about(name)?;
    let series = Series::new(b"/log", MESSAGES_ID, MESSAGES_SCHEMAS);
    if settings.boolean("kernel_dsor")?
        && let Some(socket) = open_for_messages(&interface).about(name)?
    {
        from_kernel(name, interface, socket, series);
        return Ok(());
    }
    let socket = open_for_frames(&interface).about(name)?;
    from_frames(name, interface, socket, series);
    Ok(())
}

#[inline(always)]
fn open_for_messages(interface: &Interface) -> vehicle_sys::Result<Option<dsor::Socket>> {
    dsor::Socket::open(interface, node::COMPUTER, dsor::ANY_NODE, dsor::ANY_ID)
}

#[inline(always)]
fn open_for_frames(interface: &Interface) -> vehicle_sys::Result<can::Socket> {
    let to_computer = u32::from(node::COMPUTER) << Id::DESTINATION_SHIFT;
    let filter = Filter::new(to_computer, Id::DESTINATION_BITS, true);
    let socket = can::Socket::open(Some(interface), &[filter])?;
    socket.stamp_all().map(|()| socket)
}

fn from_kernel(name: &[u8], mut interface: Interface, mut socket: dsor::Socket, series: Series) {
    let mut bytes = [0; MAX_MESSAGE];
    record_in_batches(series, PERIOD, &mut |write| {
        for _ in 0..BATCH {
            let Ok((length, from)) = socket.receive(&mut bytes) else {
                if let Some(new) = hot_plug::successor(name, &interface)
                    && let Ok(Some(reopened)) = open_for_messages(&new)
                {
                    interface = new;
                    socket = reopened;
                }
                return false;
            };
            let time = micros(can::last_arrival(socket.fd()).unwrap_or_default());
            let record = Message { time, node: from.node, priority: from.priority, id: from.id };
            write(&record.framed_with(&bytes[..length]));
        }
        true
    });
}

/// On a stock kernel the autopilot acknowledges the messages that it takes. This acknowledges only
/// the others, which it tells by a frame being repeated.
fn from_frames(name: &[u8], mut interface: Interface, mut socket: can::Socket, series: Series) {
    const SENDERS: usize = 8;
    let mut receiver = Box::<Receiver<MAX_MESSAGE, SENDERS>>::default();
    let mut is_unanswered = [false; node::ALL as usize + 1];
    record_in_batches(series, Duration::ZERO, &mut |write| {
        let _ = poll::readable(socket.fd(), PERIOD);
        let Ok(Stamped { frame, time, .. }) = socket.read_stamped() else {
            if let Some(new) = hot_plug::successor(name, &interface)
                && let Ok(reopened) = open_for_frames(&new)
            {
                interface = new;
                socket = reopened;
            }
            return true;
        };
        let frame = vehicle_can::from_socket(&frame);
        let Id { kind: Kind::Header | Kind::Body, source, priority, .. } = frame.id else {
            return true;
        };
        let is_unanswered = &mut is_unanswered[usize::from(source)];
        let (must_answer, answer) = match receiver
            .receive(&frame, (micros(time::monotonic()) / 1000) as u64)
        {
            Received::Refused => return true,
            Received::Repeat(answer) => {
                *is_unanswered = true;
                (true, answer)
            }
            Received::Part(answer) => (*is_unanswered, answer),
            Received::Message { acknowledgement, id, bytes } => {
                write(
                    &Message { time: micros(time), node: source, priority, id }.framed_with(bytes),
                );
                (core::mem::take(is_unanswered), acknowledgement)
            }
        };
        if must_answer {
            let _ = socket.send(&vehicle_can::to_socket(&answer));
        }
        true
    });
}
