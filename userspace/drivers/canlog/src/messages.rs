//! `logd`: logs the segmented messages that other nodes send to the computer.

use alloc::boxed::Box;
use core::time::Duration;

use vehicle_bus::dsor::{MAX_MESSAGE, Received, Receiver};
use vehicle_bus::{Id, Kind, node};
use vehicle_daemon::{About, Result, Settings};
use vehicle_log::Record;
use vehicle_log::can::{MESSAGES_ID, MESSAGES_SCHEMAS, Message};
use vehicle_logger::{Series, record_in_batches};
use vehicle_sys::can::{self, Filter, Stamped, dsor};
use vehicle_sys::interface::Interface;
use vehicle_sys::{poll, time};

use crate::{BATCH, PERIOD, micros};

pub fn serve(settings: &Settings) -> Result<()> {
    let name = settings.text("interface")?;
    let interface = Interface::by_name(name).about(name)?;
    let series = Series::new(b"/log", MESSAGES_ID, MESSAGES_SCHEMAS);
    if settings.boolean("kernel_dsor")?
        && let Some(socket) =
            dsor::Socket::open(&interface, node::COMPUTER, dsor::ANY_NODE, dsor::ANY_ID)
                .about(name)?
    {
        from_kernel(&socket, series);
        return Ok(());
    }
    let to_computer = u32::from(node::COMPUTER) << Id::DESTINATION_SHIFT;
    let filter = Filter::new(to_computer, Id::DESTINATION_BITS, true);
    let socket = can::Socket::open(Some(&interface), &[filter]).about(name)?;
    socket.stamp_all().about(name)?;
    from_frames(&socket, series);
    Ok(())
}

fn from_kernel(socket: &dsor::Socket, series: Series) {
    let mut bytes = [0; MAX_MESSAGE];
    record_in_batches(series, PERIOD, &mut |write| {
        for _ in 0..BATCH {
            let Ok((length, from)) = socket.receive(&mut bytes) else { return false };
            let time = micros(can::last_arrival(socket.fd()).unwrap_or_default());
            let record = Message { time, node: from.node, priority: from.priority, id: from.id };
            write(&record.framed_with(&bytes[..length]));
        }
        true
    });
}

/// On a stock kernel the autopilot acknowledges the messages that it takes. This acknowledges only
/// the others, which it tells by a frame being repeated.
fn from_frames(socket: &can::Socket, series: Series) {
    const SENDERS: usize = 8;
    let mut receiver = Box::<Receiver<MAX_MESSAGE, SENDERS>>::default();
    let mut is_unanswered = [false; node::ALL as usize + 1];
    record_in_batches(series, Duration::ZERO, &mut |write| {
        let _ = poll::readable(socket.fd(), PERIOD);
        let Ok(Stamped { frame, time, .. }) = socket.read_stamped() else { return true };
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
