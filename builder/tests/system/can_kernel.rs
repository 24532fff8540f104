//! The kernel's CAN subsystem, in the shipped kernel.

use vehicle_builder::support::files;
use vehicle_log::read::Log;

use crate::common::can::{KERNEL_TESTS, QUIET_BUS, boot_counting, copy_logs, with_probe};

#[test]
fn the_sockets_the_filter_udp_and_the_time_service_do_what_the_manual_says() {
    let mut aboard = boot_counting(&with_probe(QUIET_BUS), false, 32);
    for test in KERNEL_TESTS.into_iter().chain(["fuzz 2000", "messages"]) {
        aboard.sh(&format!("canprobe {test}"));
    }
    let timing = "btr0 0x01 btr1 0x14 bitrate 500000 sample-point 75.0% restart-ms 1000";
    aboard.sh("sja1000config can0").has(&format!("{timing} error-active"));
    aboard.sh("sja1000config can0 250000").has(" bitrate 250000 sample-point 87.5%");
    aboard.sh("sja1000config -r 50 can0 0x47 0xaf").has("btr0 0x47 btr1 0xaf bitrate 50000");
    aboard.sh("dmesg").has("can0: setting BTR0=0x47 BTR1=0xaf");
    aboard.sh("! sja1000config can0 100").has("cannot have that timing");
    aboard.sh("! sja1000config can0 0x00 0x00").has("more than 1000000");
    aboard.sh("! sja1000config eth0").has("not a CAN controller");
    aboard.sh("sja1000config can0").has("btr1 0xaf").has("restart-ms 50 error-active");
}

#[test]
fn the_kernel_and_the_rust_machine_understand_each_other_with_a_tenth_of_the_frames_lost() {
    const MESSAGES: usize = 200;
    let project = with_probe("");
    let mut aboard = boot_counting(&project, true, 32);
    let model =
        "ps | while read -r _ _ _ _ line; do case $line in /sbin/model*) echo $line; esac; done";
    let model = aboard.sh(model).0.lines().next().unwrap().replace("can1", "canloop");
    let logd = "service start logd -- /sbin/canlog logd interface=canloop kernel_dsor";
    aboard.sh("service stop model logd canzlogd autopilot; rm -r /log/2*; ifconfig canloop up");
    let told =
        aboard.sh(&format!("{logd}=false; sleep 1; canprobe talk {MESSAGES}; service stop logd"));
    aboard.sh(&format!(
        "echo 10 >/sys/module/canloop/parameters/droprate; {logd}=true; sleep 1; \
         service start model -- {model}; sleep 60; service stop model logd @log; umount /log"
    ));
    drop(aboard);

    copy_logs(&project);
    let (mut from_kernel, mut sample_times) = (Vec::new(), Vec::new());
    for name in files::list(&project.path("log")).unwrap() {
        if name.starts_with("system") {
            continue;
        }
        let log = Log::open(files::read(&project.path("log").join(name)).unwrap()).unwrap();
        for row in log.rows() {
            let data = row.bytes("data").unwrap();
            let first = u32::from_le_bytes(data[..4].try_into().unwrap()) as usize;
            match row.scaled::<usize>("id", 0).unwrap() {
                1 => sample_times.push(first),
                2 => assert_eq!(data.len(), 12),
                id if id == 1000 + MESSAGES => from_kernel.push(data.len() - 4096 + MESSAGES),
                id => {
                    assert_eq!((first, data.len()), (id - 1000, 4 + first * 7 % 45));
                    assert!(data[4..].iter().all(|&byte| byte == first as u8));
                    from_kernel.push(first);
                }
            }
        }
    }
    assert!(from_kernel.is_sorted_by(|a, b| a < b) && from_kernel.len() >= MESSAGES - 2);
    for number in (0..=MESSAGES).filter(|number| !from_kernel.contains(number)) {
        told.has(&format!("told {number}\n"));
    }
    assert!(
        sample_times.is_sorted_by(|a, b| a < b) && sample_times.len() >= 290,
        "{sample_times:?}"
    );
}
