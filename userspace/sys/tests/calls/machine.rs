//! What can be asked of the machine without changing it.

use std::net::Ipv4Addr;
use std::time::{Duration, UNIX_EPOCH};

use vehicle_sys::can::controller;
use vehicle_sys::interface::{Address, Interface, Number, UP};
use vehicle_sys::system::{Name, Names};
use vehicle_sys::{Errno, env, mount, time};

use crate::Scratch;

#[test]
fn the_clocks_agree_with_the_standard_librarys_and_with_sleep() {
    let before = UNIX_EPOCH.elapsed().unwrap();
    let now = time::now();
    assert!((before..=UNIX_EPOCH.elapsed().unwrap()).contains(&now));

    let nap = Duration::from_millis(5);
    let deadline = time::monotonic() + nap;
    time::sleep(2 * nap);
    assert_eq!(time::until(deadline), None);
    assert!(time::until(Duration::MAX).is_some());
}

#[test]
fn names_and_variables_are_the_hosts() {
    let names = Names::read();
    for (name, file) in [(Name::Kernel, "ostype"), (Name::Host, "hostname")] {
        let shown = std::fs::read(format!("/proc/sys/kernel/{file}")).unwrap();
        assert_eq!(names.get(name), shown.trim_ascii_end());
    }
    assert_eq!(env::var(b"PATH").unwrap(), std::env::var_os("PATH").unwrap().as_encoded_bytes());
    assert_eq!(env::var(b"PAT"), None);
}

#[test]
fn a_mount_point_is_told_from_a_folder() {
    let scratch = Scratch::new("mount");
    assert!(mount::is_mounted(b"/proc"));
    assert!(!mount::is_mounted(&scratch.bytes("")) && !mount::is_mounted(&scratch.bytes("absent")));
    let space = mount::space(&scratch.bytes("")).unwrap();
    assert!([1, space.available_bytes, space.free_bytes, space.total_bytes].is_sorted());
}

#[test]
fn the_loopback_interface_is_up_and_is_no_can_controller() {
    let loopback = Interface::by_name(b"lo").unwrap();
    assert_eq!(Interface::by_index(loopback.index()).unwrap().name(), b"lo");
    assert_eq!(loopback.address(Address::Local), Ok(Ipv4Addr::LOCALHOST));
    assert_eq!(loopback.number(Number::Flags).unwrap() & UP, UP);
    assert_eq!(loopback.ethernet_address(), None);
    assert_eq!(controller::is_controller(&loopback), Ok(false));
    assert_eq!(Interface::by_name(b"absent0").err(), Some(Errno::NODEV));
}

#[test]
fn errors_have_their_usual_words() {
    // These are the first and the last of the list, and one between.
    assert_eq!(Errno::PERM.to_string(), "Operation not permitted");
    assert_eq!(Errno::NOSPC.to_string(), "No space left on device");
    assert_eq!(Errno::INPROGRESS.to_string(), "Operation now in progress");
}
