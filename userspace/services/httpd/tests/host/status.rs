//! What `/status.json` says of a made-up vehicle, and of this machine.

use crate::server::Server;
use serde_json::{Value, json};
use std::io::Write;
use vehicle_testing::eventually;

const KERNEL_THREAD: u32 = 0x20_8040;

fn put_process(server: &Server, pid: u32, name: &[u8], flags: u32) {
    let tail = format!(") S 1 1 1 0 -1 {flags} 0 0 0 0 0 0 0 0 15 -5 1 0 9 4096 7\n");
    let stat = [format!("{pid} (").as_bytes(), name, tail.as_bytes()].concat();
    server.put(&format!("proc/{pid}/stat"), stat);
    server.put(&format!("proc/{pid}/status"), "Name:\tVmRSS: 1\nVmRSS:\t      28 kB\n");
}

#[test]
fn what_is_missing_is_null_or_empty() {
    let server = Server::start(&[]);
    server.put("log/not-a-disk", "");
    let status = server.status();
    assert_eq!(status["format"], 1);
    for key in ["build", "slot", "version", "state", "log", "log_state", "watchdog", "damage"] {
        assert_eq!(status.get(key), Some(&Value::Null), "{key}");
    }
    assert_eq!([&status["interfaces"], &status["processes"], &status["failing"]], [&json!([]); 3]);
}

#[test]
fn the_updaters_status_is_passed_on() {
    let server = Server::start(&[]);
    let update =
        r#"{"format":1,"build":"f207f1bde7f2bb09","slot":"a","version":3,"state":"running"}"#;
    server.put("update/status", update);
    let status = server.status();
    for (key, value) in serde_json::from_str::<Value>(update).unwrap().as_object().unwrap() {
        assert_eq!(&status[key], value);
    }
}

#[test]
fn what_the_updater_knows_of_faults_is_passed_on() {
    let server = Server::start(&[]);
    let update = json!({
        "watchdog": "none", "restart": "the autopilot hung", "damage": "slot a: the kernel",
        "fallback": "slot a does not boot", "log": "checking",
    });
    server.put("update/status", update.to_string());
    let status = server.status();
    for key in ["watchdog", "restart", "damage", "fallback"] {
        assert_eq!(status[key], update[key]);
    }
    assert_eq!([&status["log_state"], &status["log"]], [&update["log"], &Value::Null]);
}

#[test]
fn load_and_memory_are_right_on_old_and_new_kernels() {
    let server = Server::start(&[]);
    let old = "MemTotal: 9000 kB\nMemFree: 1000 kB\nBuffers: 200 kB\nSwapCached: 7 kB\n\
               Cached: 530 kB\nShmem: 500 kB\nSReclaimable: 4 kB\n";
    server.put("proc/loadavg", "0.05 1.50 12.00 1/20 99\n");
    server.put("proc/meminfo", old);
    let status = server.status();
    assert_eq!(status["load"], json!([0.05, 1.5, 12.0]));
    assert_eq!(status["memory"], json!({"total_kb": 9000, "available_kb": 1234}));
    server.put("proc/meminfo", format!("{old}MemAvailable: 1111 kB\n"));
    assert_eq!(server.status()["memory"]["available_kb"], 1111);
}

#[test]
fn interfaces_have_their_counters_and_are_bounded() {
    let server = Server::start(&[]);
    let absent = "absent9: 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0\n".repeat(20);
    let table =
        format!("Inter-|\n face |\n  lo:5000000000 2 3 0 0 0 0 0 4 5 6 0 0 0 0 0\n{absent}");
    server.put("proc/net/dev", table);
    let interfaces = &server.status()["interfaces"];
    let expected = json!({
        "name": "lo", "up": true, "address": "127.0.0.1",
        "rx_bytes": 5_000_000_000u64, "rx_packets": 2, "rx_errors": 3,
        "tx_bytes": 4, "tx_packets": 5, "tx_errors": 6,
    });
    assert_eq!(interfaces[0], expected);
    assert_eq!([&interfaces[1]["up"], &interfaces[1]["address"]], [&json!(false), &Value::Null]);
    assert_eq!(interfaces.as_array().unwrap().len(), 16);
}

#[test]
fn processes_keep_odd_names_come_in_order_and_are_bounded() {
    let server = Server::start(&[]);
    put_process(&server, 1, b"a) R (\"\\\n<b>", 0);
    put_process(&server, 2, b"kthreadd", KERNEL_THREAD);
    put_process(&server, 3, b"caf\xe9", 0);
    server.put("proc/4/stat", "4 (cut short) S 1");
    (5..105).for_each(|pid| put_process(&server, pid, b"sh", 0));
    let status = server.status();
    let processes = status["processes"].as_array().unwrap();
    let first =
        json!({"pid": 1, "name": "a) R (\"\\\n<b>", "state": "S", "nice": -5, "rss_kb": 28});
    assert_eq!(processes[0], first);
    assert_eq!(processes[1]["name"], "caf\u{fffd}");
    let pids: Vec<_> = processes.iter().map(|it| it["pid"].as_u64().unwrap()).collect();
    assert_eq!(pids, [1, 3].into_iter().chain(5..67).collect::<Vec<_>>());
    assert_eq!(status["process_count"], 102);
}

#[test]
fn a_filling_log_disk_gets_a_forecast() {
    let server = Server::start(&["sample_period=1"]);
    std::os::unix::fs::symlink("/dev/shm", server.root.path().join("log")).unwrap();
    let mut file = tempfile::tempfile_in("/dev/shm").unwrap();
    let log = eventually("there is a forecast", || {
        file.write_all(&[1; 4096]).unwrap();
        Some(server.status()["log"].take()).filter(|log| log["full_in_s"].is_u64())
    });
    assert!((1..log["total_kb"].as_u64().unwrap()).contains(&log["free_kb"].as_u64().unwrap()));
}

#[test]
fn this_machine_is_described() {
    let now = || vehicle_sys::time::now().as_secs();
    let (before, status, after) = (now(), Server::start(&["root="]).status(), now());
    let hostname = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap();
    assert_eq!(status["hostname"], hostname.trim());
    assert!((before..=after).contains(&status["time"].as_u64().unwrap()));
    for path in ["/uptime_s", "/memory/available_kb", "/processes/0/pid"] {
        assert!(status.pointer(path).unwrap().as_u64().unwrap() > 0, "{path}");
    }
}
