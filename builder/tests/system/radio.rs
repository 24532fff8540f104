//! Two guests, joined by a serial line as slow as the radio.

use std::io::{Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use crate::common::succeed;
use crate::{Aboard, boat, built};

const BYTES_PER_SECOND: f64 = 7000.0;
const FRAME_END: u8 = 0xc0;

const CARRIER_RECIPE: &str = "source.path = 'src'\nbuild = { kind = 'make', make = [['carrier']] }\n\
    install.'/bin/carrier'.from = 'carrier'";
/// Drops the carrier for two seconds. In loopback mode a 16550 takes it from its OUT2 pin.
const CARRIER: &str = r#"
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>
int main(void)
{
	int port = open("/dev/ttyS1", O_RDWR | O_NONBLOCK | O_NOCTTY), loop = 0x8000, out2 = 0x4000;
	return ioctl(port, TIOCMBIS, &loop) || ioctl(port, TIOCMBIC, &out2) || sleep(2) ||
	       ioctl(port, TIOCMBIS, &out2) || ioctl(port, TIOCMBIC, &loop);
}
"#;

/// Carries bytes one way, and counts the frames whose TCP header is compressed.
fn carry(mut from: UnixStream, mut to: UnixStream, compressed: &AtomicUsize) {
    let (mut buffer, mut last) = ([0; 70], 0);
    while let Ok(count @ 1..) = from.read(&mut buffer)
        && to.write_all(&buffer[..count]).is_ok()
    {
        for &byte in &buffer[..count] {
            compressed.fetch_add(
                usize::from(last == FRAME_END && byte != FRAME_END && byte >= 0x80),
                SeqCst,
            );
            last = byte;
        }
        thread::sleep(Duration::from_secs_f64(count as f64 / BYTES_PER_SECOND));
    }
}

#[test]
fn an_update_crosses_the_radio_which_recovers_from_faults() {
    // To the boat the host is 192.168.1.1, behind the radio. The shore guest routes between them.
    let radio = |own: u8, peer: u8| {
        format!(
            "services.slipd = {{ address = \"192.168.1.{own}\", peer = \"192.168.1.{peer}\" }}\n"
        )
    };
    let at_sea = radio(11, 1) + "network.eth0 = false\npackages.carrier = true\n";
    let (project, station) =
        (boat(""), built(&(radio(5, 11) + "network.eth0.address = \"192.168.1.5/24\"")));
    project
        .write("recipes/carrier/recipe.toml", CARRIER_RECIPE)
        .write("recipes/carrier/src/carrier.c", CARRIER);
    project.rebuild(&at_sea);
    let listener = UnixListener::bind(project.path("line")).unwrap();
    let line = format!("unix:{}", project.path("line").display());
    let card = project.card();
    let mut boat = Aboard::boot_with(&project, |machine| {
        (machine.disk, machine.from_disk, machine.radio) = (Some(card), true, line.clone());
        machine.command("stdio")
    });
    let mut shore = Aboard::boot_with(&station, |machine| {
        machine.radio = line;
        let mut command = std::process::Command::new(machine.command("stdio").get_program());
        let args: Vec<_> = machine
            .command("stdio")
            .get_args()
            .map(|it| it.to_string_lossy().replace("-192.168.1.5:", "-192.168.1.11:"))
            .collect();
        command.args(args);
        command
    });
    let ends = [(); 2].map(|()| listener.accept().unwrap().0);
    let compressed = Arc::new(AtomicUsize::new(0));
    for (from, to) in [(0, 1), (1, 0)] {
        let (from, to, compressed) = (
            ends[from].try_clone().unwrap(),
            ends[to].try_clone().unwrap(),
            Arc::clone(&compressed),
        );
        thread::spawn(move || carry(from, to, &compressed));
    }
    shore.sh("cd /proc/sys/net/ipv4; echo 1 >ip_forward; echo 1 >conf/eth0/proxy_arp");
    let ping = "until ping -c 1 -W 1 192.168.1.1; do sleep 0.5; done";
    boat.sh(ping);

    let build = project.rebuild(&format!("{at_sea}version = 2"));
    succeed(&mut shore.remote(&project, &["push"])).has(&format!("runs build {build} in slot b"));
    assert!(compressed.load(SeqCst) > 10);

    boat.ready();
    boat.sh(&format!("carrier; {ping}; ifconfig sl0 down; {ping}"));
    boat.sh("cat /log/*/slipd/*").has("carrier lost").has("carrier back after").has("trying again");
}
