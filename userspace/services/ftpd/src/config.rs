//! What is settled when the server starts.

use crate::login::Secret;
use core::net::Ipv4Addr;
use vehicle_daemon::{Fatal, Result, Settings};

const DEFAULT_STALL_S: u32 = 10;

pub struct Config {
    pub listen: Ipv4Addr,
    pub port: u16,
    /// The first of `max_clients` data ports. Zero leaves each to the kernel.
    pub passive_port: u16,
    pub max_clients: u16,
    pub idle_ms: u32,
    /// How long a client may be silent before others can take what it holds.
    pub stall_ms: u32,
    pub trial_limit_bytes: u64,
    pub secret: Secret,
}

impl Config {
    pub fn read(settings: &Settings) -> Result<Self> {
        let (passive_port, max_clients) =
            (settings.port("passive_port")?, settings.port("max_clients")?);
        if max_clients == 0 || passive_port.checked_add(max_clients - 1).is_none() {
            return Err(Fatal(
                b"max_clients= must be 1 or more, and fit above passive_port=".into(),
            ));
        }
        let stall_s = settings.or("stall_s", DEFAULT_STALL_S, Settings::number)?;
        Ok(Self {
            listen: settings.or("listen", Ipv4Addr::UNSPECIFIED, Settings::address)?,
            port: settings.port("port")?,
            passive_port,
            max_clients,
            idle_ms: settings.number("idle_s")?.saturating_mul(1000),
            stall_ms: stall_s.saturating_mul(1000),
            trial_limit_bytes: u64::from(settings.number("upload_limit_kb")?) * 1024,
            secret: Secret::read()?,
        })
    }
}
