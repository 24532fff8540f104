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
