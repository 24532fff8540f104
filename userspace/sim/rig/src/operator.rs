//! A console inside the guest, where it keeps the guest's time however fast that runs.

use core::net::{Ipv4Addr, SocketAddrV4};

use vehicle_daemon::{About, Fatal, Result, Settings, parse_hex};
use vehicle_link::{Client, Details, Mission, Mode, Order};
use vehicle_model::{Operator, Outcome};
use vehicle_sys::datagram::Udp;
use vehicle_sys::{fs, io, poll};
use vehicle_wire::Buffer;

use crate::{now, until};

const KEY: &[u8] = b"/etc/secrets/console";

fn fatal(parts: &[&str]) -> Fatal {
    Fatal(io::join(&parts.iter().map(|part| part.as_bytes()).collect::<alloc::vec::Vec<_>>()))
}

/// Follows the `mission`'s path, again and again until `least_s` have passed, within `most_s`.
pub fn operate(settings: &Settings) -> Result<()> {
    let key =
        parse_hex(fs::read(KEY).about(KEY)?.trim_ascii()).ok_or(fatal(&["the key is damaged"]))?;
    let mission = Mission::new(&settings.points("mission")?, &[]);
    let boat = SocketAddrV4::new(Ipv4Addr::LOCALHOST, settings.port("console_port")?);
    let socket = Udp::bound(SocketAddrV4::new(Ipv4Addr::LOCALHOST, 0)).about(b"UDP")?;
    let [least, most] = [settings.number("least_s")?, settings.number("most_s")?]
        .map(|seconds| now() + u64::from(seconds) * 1000);
    let mut client = Client::new(key, now());
    let mut operator = None;
    while now() < most {
        let lap = operator.get_or_insert_with(|| {
            Operator::new(&mut client, mission.clone(), Order::enter(Mode::Path), now())
        });
        if let Some(packet) = client.poll(now()) {
            let _ = socket.send(&packet, boat);
        }
        let mut packet = [0; Buffer::CAPACITY];
        poll::readable(socket.fd(), until(client.due())).about(b"UDP")?;
        let report = socket
            .receive(&mut packet)
            .ok()
            .and_then(|(length, _)| client.receive(&packet[..length], now()));
        match report.and_then(|_| lap.step(&mut client, now())) {
            None => {}
            Some(Outcome::Done) if now() < least => operator = None,
            Some(Outcome::Done) => return Ok(()),
            Some(Outcome::Refused(refusal)) => {
                return Err(fatal(&["the boat refused the mission: ", refusal.name()]));
            }
            Some(Outcome::Stopped(_)) => {
                let reason = Details::reason(client.details(), &report.unwrap_or_default());
                return Err(fatal(&["the boat stopped: ", reason.name()]));
            }
        }
    }
    Err(fatal(&[if client.report().is_some() {
        "the mission did not end in time"
    } else {
        "the autopilot does not answer"
    }]))
}
