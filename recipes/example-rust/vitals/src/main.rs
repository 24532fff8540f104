//! Sends one line of JSON to each client that connects.

use std::error::Error;
use std::io::{self, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::{env, fs, thread};

fn first_number(path: &str) -> io::Result<Option<f64>> {
    Ok(fs::read_to_string(path)?.split(' ').next().and_then(|word| word.parse().ok()))
}

fn answer(mut client: TcpStream) -> io::Result<()> {
    let vitals = serde_json::json!({
        "hostname": fs::read_to_string("/proc/sys/kernel/hostname")?.trim(),
        "uptime_s": first_number("/proc/uptime")?,
        "load": first_number("/proc/loadavg")?,
    });
    client.write_all(format!("{vitals}\n").as_bytes())
}

fn main() -> Result<(), Box<dyn Error>> {
    // Each of the recipe's settings arrives as KEY=VALUE.
    let port = env::args().find_map(|word| word.strip_prefix("port=")?.parse().ok());
    let listener = TcpListener::bind((Ipv4Addr::UNSPECIFIED, port.ok_or("give port=NUMBER")?))?;
    for client in listener.incoming().flatten() {
        thread::spawn(|| answer(client).inspect_err(|error| eprintln!("vitals: {error}")));
    }
    Ok(())
}
