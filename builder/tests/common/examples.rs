//! The example programs, on whatever board.

use std::io::Read;
use std::net::TcpStream;

use vehicle_testing::eventually;

use super::aboard::Aboard;

pub const EXAMPLES: &str = "packages = { example-c = true, example-rust = true }\n\
    services = { cancount = true, vitals.port = 7001 }\n";

pub fn assert_both_work(aboard: &mut Aboard) {
    aboard.sh("service status cancount vitals");
    let mut line = String::new();
    let mut client = TcpStream::connect(("127.0.0.1", aboard.ports.named["vitals"])).unwrap();
    client.read_to_string(&mut line).unwrap();
    let vitals: serde_json::Value = serde_json::from_str(&line).unwrap();
    assert!(vitals["hostname"] == "boat" && vitals["uptime_s"].as_f64() > Some(0.0), "{line}");

    // Only the time service's rare frames are left on the bus.
    aboard.sh("service stop autopilot; ifconfig can1 up; cat /run/cancount >/tmp/before");
    aboard.sh("n=0; while [ $((n += 1)) -le 100 ]; do cansend can1 7A5#00; done");
    let more = eventually("cancount has counted the frames", || {
        let said = aboard.sh("echo more $(($(cat /run/cancount) - $(cat /tmp/before)))");
        Some(said.figure("more")).filter(|&more| more >= 100.0)
    });
    assert!(more < 200.0, "{more} frames were counted");
}
