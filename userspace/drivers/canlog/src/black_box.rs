//! `canzlogd`: logs every frame on the bus, the computer's own too.

use vehicle_daemon::{About, Result, Settings, hot_plug};
use vehicle_log::can::{BLACK_BOX_ID, BLACK_BOX_SCHEMAS, Frame, Lost};
use vehicle_log::{Name, Record};
use vehicle_logger::{Series, record_in_batches};
use vehicle_sys::can::{self, Filter, Socket, Stamped};
use vehicle_sys::interface::Interface;

use crate::{BATCH, PERIOD, micros};

/// About 4,000 frames: a minute of normal traffic, or half a second of a full bus at 1 Mbit/s.
const BACKLOG_BYTES: u32 = 2 << 20;

pub fn serve(settings: &Settings) -> Result<()> {
    let name = settings.text("interface")?;
    let mut bus = hot_plug::await_interface("canzlogd", name).about(name)?;
    let mut socket = open(&bus).about(name)?;
    let (mut interface, mut lost_before) = (Name::default(), 0);
    interface[..name.len()].copy_from_slice(name);

    let series = Series::new(b"/log", BLACK_BOX_ID, BLACK_BOX_SCHEMAS);
    record_in_batches(series, PERIOD, &mut |write| {
        for _ in 0..BATCH {
            // An interface that goes down gives one error, and its frames again once it is up.
            let Ok(Stamped { frame, time, lost }) = socket.read_stamped() else {
                if let Some(new) = hot_plug::successor(name, &bus)
                    && let Ok(reopened) = open(&new)
                {
                    bus = new;
                    socket = reopened;
                    lost_before = 0;
                }
                return false;
            };
            let (time, frames) = (micros(time), lost.wrapping_sub(lost_before));
            if frames > 0 {
                write(&Lost { time, frames }.framed());
            }
            lost_before = lost;
            let flags = (u8::from(frame.is_extended()) * Frame::EXTENDED)
                | (u8::from(frame.is_remote()) * Frame::REMOTE)
                | (u8::from(frame.is_error()) * Frame::ERROR);
            let length = frame.data().len() as u8;
            let record = Frame { time, interface, id: frame.id(), flags, length };
            write(&record.framed_with(if frame.is_remote() { &[] } else { frame.data() }));
        }
        true
    });
    Ok(())
}

#[inline(always)]
fn open(bus: &Interface) -> vehicle_sys::Result<Socket> {
    let socket = Socket::open(Some(bus), &[Filter::ALL])?;
    socket.stamp_all()?;
    socket.hear_all_errors()?;
    can::set_backlog(socket.fd(), BACKLOG_BYTES).map(|()| socket)
}
