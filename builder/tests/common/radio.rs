//! Two guests, joined by a serial line as slow as a radio.
//!
//! To the boat the host is 192.168.1.1, behind the radio. The ground guest routes between them.

use std::io::{Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use rustix::io::{FdFlags, fcntl_setfd};
use rustix::net::sockopt::set_socket_send_buffer_size;
use vehicle_builder::boot::Machine;

use super::Project;
use super::aboard::{Aboard, built};

/// What the boat's manifest must have.
pub const AT_SEA: &str = "network.eth0 = false\nservices.slipd = { address = \"192.168.1.11\", peer = \"192.168.1.1\" }\n";
const ASHORE: &str = "network.eth0.address = \"192.168.1.5/24\"\nservices.slipd = { address = \"192.168.1.5\", peer = \"192.168.1.11\" }";
pub const PING: &str = "until ping -c 1 -W 1 192.168.1.1; do sleep 0.5; done";
const FRAME_END: u8 = 0xc0;

pub struct Radio {
    pub boat: Aboard,
    /// Its ports lead to the boat.
    pub ground: Aboard,
    /// How many frames have had their TCP header compressed.
    pub compressed: Arc<AtomicUsize>,
}

impl Radio {
    pub fn connect(project: &Project, bytes_per_second: f64) -> Self {
        let station = built(ASHORE);
        let (ends, lines) = [(); 2].map(|()| line()).into_iter().unzip::<_, _, Vec<_>, Vec<_>>();
        let mut boat = Aboard::boot_with(project, |machine| {
            (machine.disk, machine.from_disk) = (Some(project.card()), true);
            attach(machine, &lines[0])
        });
        let mut ground = Aboard::boot_with(&station, |machine| {
            let own = attach(machine, &lines[1]);
            let mut command = Command::new(own.get_program());
            command.args(
                own.get_args()
                    .map(|it| it.to_string_lossy().replace("-192.168.1.5:", "-192.168.1.11:")),
            );
            command
        });
        let compressed = Arc::new(AtomicUsize::new(0));
        for (from, to) in [(0, 1), (1, 0)] {
            let (from, to, compressed) = (
                ends[from].try_clone().unwrap(),
                ends[to].try_clone().unwrap(),
                Arc::clone(&compressed),
            );
            thread::spawn(move || carry(from, to, bytes_per_second, &compressed));
        }
        ground.sh("cd /proc/sys/net/ipv4; echo 1 >ip_forward; echo 1 >conf/eth0/proxy_arp");
        boat.sh(PING);
        Self { boat, ground, compressed }
    }
}

/// The two ends of a guest's serial line. QEMU's holds a few bytes only, as a UART does.
fn line() -> (UnixStream, OwnedFd) {
    let (own, qemus) = UnixStream::pair().unwrap();
    set_socket_send_buffer_size(&qemus, 4096).unwrap();
    fcntl_setfd(&qemus, FdFlags::empty()).unwrap();
    (own, qemus.into())
}

fn attach(machine: &mut Machine<'_>, line: &OwnedFd) -> Command {
    machine.radio = "chardev:line".to_owned();
    let mut command = machine.command("stdio");
    command.args(["-chardev", &format!("socket,id=line,fd={}", line.as_raw_fd())]);
    command
}

/// Delivers bytes when the line would have finished sending them.
fn carry(
    mut from: UnixStream,
    mut to: UnixStream,
    bytes_per_second: f64,
    compressed: &AtomicUsize,
) {
    let (mut buffer, mut last, mut free) = ([0; 16], 0, Instant::now());
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        // A sleep that ran over is made up for, but a pause earns no credit.
        free = free.max(Instant::now() - Duration::from_millis(1))
            + Duration::from_secs_f64(count as f64 / bytes_per_second);
        thread::sleep(free.saturating_duration_since(Instant::now()));
        if to.write_all(&buffer[..count]).is_err() {
            return;
        }
        for &byte in &buffer[..count] {
            compressed.fetch_add(
                usize::from(last == FRAME_END && byte != FRAME_END && byte >= 0x80),
                SeqCst,
            );
            last = byte;
        }
    }
}
