//! The utilities that act on the system, which only a guest can let them do.

use crate::{Aboard, built};

#[test]
fn the_utilities_work_aboard() {
    let project = built("");
    let mut aboard = Aboard::boot(&project, None);
    aboard.sh(
        "for name in $(utils --list); do [ -x /bin/$name ] || [ -x /sbin/$name ] || exit 1; done",
    );
    for (command, wanted) in [
        ("hostname skiff; hostname", "skiff\n"),
        ("date -s '2030-02-03 04:05:00'; date +%Y-%m-%dT%H:%M", "2030-02-03T04:05"),
        ("mkdir -p /tmp/a/b; mount -t ramfs none /tmp/a/b; mount", "/tmp/a/b"),
        ("echo 1 >/tmp/f; chmod 640 /tmp/f; mv /tmp/f /tmp/a/b; ls -l /tmp/a/b", "-rw-r-----"),
        ("cp -r /tmp/a /tmp/c; umount /tmp/a/b; rm -r /tmp/a; ls /tmp; cat /tmp/c/b/f", "c\n1\n"),
        ("ls -l /dev/console", "crw-------"),
        ("ifconfig eth0 10.0.0.2/16 mtu 1000; ifconfig eth0", "255.255.0.0"),
        ("route add -net 10.7.0.0/16 gw 10.0.0.1; route", "10.7.0.0"),
        ("route del -net 10.7.0.0/16; route | grep -c 10.7.0.0; true", "0\n"),
        ("ifconfig can1 down; cansend can1 123#00; echo status $?", "status 1"),
        ("nice -n 7 cat /proc/self/stat", " 27 7 "),
        ("ps", "/init"),
        ("free", "Mem"),
        ("dmesg", "Linux version"),
    ] {
        aboard.sh(command).has(wanted);
    }
    // The shell has the console as its terminal, so Ctrl-C reaches a command.
    aboard.guest.type_text("sh -c 'echo go\"\"ne; exec sleep 1000'\n").unwrap();
    aboard.wait_for("gone\n");
    aboard.guest.type_text("\x03").unwrap();
    aboard.wait_for("# ");
}

#[test]
fn ifconfig_sets_and_shows_a_can_controllers_bitrate() {
    let project = built("");
    let mut aboard = Aboard::boot(&project, None);
    aboard.sh("ifconfig can0 bitrate 250000; ifconfig can0").has("<UP,").has(" bitrate 250000 ");
    aboard
        .sh("ifconfig can1 down; ifconfig can1 bitrate 125000 sample-point 75; ifconfig can1")
        .has(" bitrate 125000  sample-point 75.0\n")
        .lacks("UP");
    aboard
        .sh("ifconfig can1 bitrate 250000 sample-point 87.5 up; ifconfig can1")
        .has(" bitrate 250000  sample-point 87.5\n")
        .has("<UP,");
    // These are 16 quanta of 250 ns, 14 of them before the sample.
    aboard.sh("sja1000config can1").has("btr0 0x01 btr1 0x1c");
    // The autopilot's frames still cross the bus.
    aboard.sh("candump -n 1 can1").has("can1");

    for (settings, message) in [
        ("can1 bitrate 1 down", "can1: the controller cannot have that timing"),
        ("can1 bitrate 1000001", "1000001: a bitrate runs from 1 to 1000000"),
        ("can1 bitrate 500000 sample-point 87.55", "87.55: a sample point runs from 1 to 99.9"),
        ("eth0 bitrate 250000", "eth0: not a CAN controller"),
    ] {
        aboard.sh(&format!("ifconfig {settings}; echo status $?")).has(message).has("status 1");
    }
    aboard.sh("ifconfig can1").has("<UP,").has(" bitrate 250000  sample-point 87.5\n");
    aboard.sh("ifconfig eth0").has("<UP,").lacks("bitrate");
}
