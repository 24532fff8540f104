//! Utilities that look at processes and at the machine.

use crate::{fixture, shell};

fn words(script: &str) -> Vec<String> {
    shell(&fixture(), script).stdout.split_whitespace().map(String::from).collect()
}

#[test]
fn kill_takes_signals_by_name_and_by_number() {
    let script =
        "for s in '' -9 -usr1 '-s SIGHUP'; do sleep 60 & $U kill $s $!; wait $!; echo $?; done";
    assert_eq!(words(script), ["143", "137", "138", "129"]);
}

#[test]
fn ps_shows_itself() {
    let found = words(r#"ln -s $U ps; nice -n 40 ./ps >list & wait; echo $!; grep "^ *$! " list"#);
    assert_eq!(found[1..4], [&found[0], "19", "R"]);
    assert!(found[4].parse::<u32>().unwrap() > 0);
    assert_eq!(found[5..], ["./ps"]);
}

#[test]
fn sizes_and_names_agree_with_the_host() {
    for script in [
        "for df in 'df -kP' \"$U df\"; do $df /dev/shm | awk 'NR == 2 { print $2 $6 }'; done",
        "{ $U free; cat /proc/meminfo; } | awk '/^Mem(Total)?:/ { print $2 }'",
        "$U hostname; uname -n",
    ] {
        let found = words(script);
        assert!(found.len() == 2 && found[0] == found[1], "{script}: {found:?}");
    }
}

#[test]
fn ifconfig_shows_the_loopback_interface() {
    let shown = shell(&fixture(), "$U ifconfig lo").stdout;
    assert!(shown.starts_with("lo: flags=73<UP,LOOPBACK,RUNNING>  mtu "), "{shown}");
    assert!(shown.contains("inet 127.0.0.1  netmask 255.0.0.0\n        RX packets "), "{shown}");
}
