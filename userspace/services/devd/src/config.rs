//! What the builder has written of the manifest: one line for each interface and each short name.

use alloc::vec::Vec;

use vehicle_daemon::procfs::{lines, words};
use vehicle_daemon::{Fatal, Result, Settings};
use vehicle_sys::io;

pub const PATH: &[u8] = b"/etc/devices.conf";

#[derive(Default)]
pub struct Config<'a> {
    pub network: Vec<&'a [u8]>,
    pub buses: Vec<Bus<'a>>,
    pub serial: Vec<ShortName<'a>>,
}

pub struct Bus<'a> {
    pub name: &'a [u8],
    /// A component of its controller's path in /sys.
    pub device: Option<&'a [u8]>,
}

/// A name in /dev for the serial adapter that matches all that is given.
#[derive(Default)]
pub struct ShortName<'a> {
    pub name: &'a [u8],
    pub serial_number: Option<&'a [u8]>,
    pub port: Option<&'a [u8]>,
    /// Which of the adapter's lines, from 0.
    pub channel: usize,
}

impl<'a> Config<'a> {
    pub fn parse(text: &'a [u8]) -> Result<Self> {
        let mut config = Self::default();
        for line in lines(text) {
            let words = words(line);
            let value = |key: &[u8]| words.iter().find_map(|word| word.strip_prefix(key));
            match words[..] {
                [] | [[b'#', ..], ..] => {}
                [b"network", name] => config.network.push(name),
                [b"can", name, ..] => config.buses.push(Bus { name, device: value(b"device=") }),
                [b"serial", name, ..] => config.serial.push(ShortName {
                    name,
                    serial_number: value(b"serial_number="),
                    port: value(b"port="),
                    channel: Settings(&words).or("channel", 0, Settings::number)? as usize,
                }),
                _ => return Err(Fatal(io::join(&[PATH, b": cannot understand: ", line]))),
            }
        }
        Ok(config)
    }

    pub fn interfaces(&self) -> impl Iterator<Item = &'a [u8]> {
        self.network.iter().copied().chain(self.buses.iter().map(|bus| bus.name))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_kind_of_line() {
        let text = b"# x\nnetwork eth0\n\ncan can1 device=1-1.2\nserial gps port=1-2 channel=3\n";
        let config = Config::parse(text).ok().unwrap();
        assert_eq!(Vec::from_iter(config.interfaces()), [b"eth0", b"can1"]);
        assert_eq!(config.buses[0].device, Some(&b"1-1.2"[..]));
        let ShortName { name: b"gps", serial_number: None, port: Some(b"1-2"), channel: 3 } =
            config.serial[0]
        else {
            panic!("the short name is misread")
        };
    }

    #[test]
    fn any_text_is_read_or_refused_with_a_reason() {
        let parts =
            ["network", "can", "serial", " ", " ", "\n", "a", "channel=", "port=", "9", "#"];
        let mut rng = fastrand::Rng::with_seed(13);
        for _ in 0..5000 {
            let text: String = (0..rng.usize(..12)).map(|_| rng.choice(parts).unwrap()).collect();
            match Config::parse(text.as_bytes()) {
                Ok(config) => assert!(config.interfaces().all(|name| !name.is_empty()), "{text}"),
                Err(Fatal(reason)) => assert!(!reason.is_empty(), "{text}"),
            }
        }
    }
}
