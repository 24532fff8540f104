//! Gathering the vehicle's status. What cannot be read is null, empty or zero, never an error.

use crate::forecast::{Forecast, Sample};
use crate::now_s;
use alloc::vec::Vec;
use vehicle_daemon::procfs::{Memory, Process, labelled_number, lines, pieces, words};
use vehicle_daemon::{parse_number, service};
use vehicle_json::Json;
use vehicle_sys::interface::{Address, Interface, Number, UP};
use vehicle_sys::system::{Name, Names};
use vehicle_sys::{bytes, fs, io, mount, time};
use vehicle_update::handover::STATUS_FILE;
use vehicle_update::status::key;

const MAX_INTERFACES: usize = 16;
const MAX_PROCESSES: usize = 64;
const COPIED_KEYS: &[&str] =
    &[key::BUILD, key::SLOT, key::VERSION, key::STATE, "watchdog", "restart", "damage", "fallback"];

pub struct Status<'a> {
    root: &'a [u8],
    forecast: Forecast,
}

impl<'a> Status<'a> {
    pub fn new(root: &'a [u8], sample_period_s: u32) -> Self {
        Self { root, forecast: Forecast::new(sample_period_s) }
    }

    pub fn sample_log(&mut self) {
        if self.forecast.is_due(now_s()) {
            self.forecast.record(self.measure_log().map(|(_, sample)| sample));
        }
    }

    pub fn to_json(&self) -> Vec<u8> {
        let mut json = Json::default();
        json.object("", &|json| {
            json.number("format", 1);
            json.text("hostname", Names::read().get(Name::Host));
            let update = self.read(STATUS_FILE.absolute());
            for key in COPIED_KEYS {
                json.copy_member(key, &update);
            }
            json.copy_member_as("log_state", "log", &update);
            json.list("failing", &describe_failures);
            json.number("time", time::now().as_secs() as u32);
            json.number("uptime_s", now_s());
            json.list("load", &|json| self.load(json));
            json.object("memory", &|json| {
                let memory = Memory::parse(&self.read(b"/proc/meminfo"));
                json.number("total_kb", memory.total_kib);
                json.number("available_kb", memory.available_kib);
            });
            self.log(json);
            json.list("interfaces", &|json| self.interfaces(json));
            self.processes(json);
        });
        json.0.push(b'\n');
        json.0
    }

    fn path(&self, path: &[u8]) -> Vec<u8> {
        io::join(&[self.root, path])
    }

    fn read(&self, path: &[u8]) -> Vec<u8> {
        fs::read(&self.path(path)).unwrap_or_default()
    }

    fn load(&self, json: &mut Json) {
        let text = self.read(b"/proc/loadavg");
        let words = words(&text);
        (0..3).for_each(|index| json.numeral("", words.get(index).copied().unwrap_or_default()));
    }

    /// The log disk's size in KiB, and how much of it is free now.
    fn measure_log(&self) -> Option<(u32, Sample)> {
        let kib = |bytes: u64| (bytes / 1024).try_into().unwrap_or(u32::MAX);
        let path = self.path(b"/log");
        let space = mount::space(&path).ok().filter(|_| mount::is_mounted(&path))?;
        let sample = Sample { at_s: now_s(), free_kib: kib(space.available_bytes) };
        Some((kib(space.total_bytes), sample))
    }

    fn log(&self, json: &mut Json) {
        let Some((total_kib, sample)) = self.measure_log() else { return json.null("log") };
        json.object("log", &|json| {
            json.number("total_kb", total_kib);
            json.number("free_kb", sample.free_kib);
            match self.forecast.seconds_until_full(sample) {
                Some(seconds) => json.number("full_in_s", seconds),
                None => json.null("full_in_s"),
            }
        });
    }

    fn interfaces(&self, json: &mut Json) {
        for line in lines(&self.read(b"/proc/net/dev")).iter().skip(2).take(MAX_INTERFACES) {
            // Old kernels put no space after the colon.
            if let [name, counters @ ..] = &pieces(line, b" :")[..] {
                json.object("", &|json| describe_interface(json, name, counters));
            }
        }
    }

    fn processes(&self, json: &mut Json) {
        let mut found = Vec::<(u32, Vec<u8>)>::new();
        for name in &fs::list(&self.path(b"/proc")).unwrap_or_default() {
            let Some(pid) = parse_number(name).map(|pid| pid as u32) else { continue };
            let stat = self.read(&bytes!("/proc/{pid}/stat"));
            if Process::parse(&stat).is_some_and(|process| !process.is_kernel_thread) {
                found.insert(found.partition_point(|other| other.0 < pid), (pid, stat));
            }
        }
        json.number("process_count", found.len() as u32);
        json.list("processes", &|json| {
            for (pid, stat) in found.iter().take(MAX_PROCESSES) {
                let Some(process) = Process::parse(stat) else { continue };
                let status = self.read(&bytes!("/proc/{pid}/status"));
                json.object("", &|json| {
                    json.number("pid", *pid);
                    json.text("name", process.name);
                    json.text("state", process.state);
                    json.numeral("nice", process.nice);
                    json.number("rss_kb", labelled_number(&status, b"VmRSS:").unwrap_or(0));
                });
            }
        });
    }
}

fn describe_failures(json: &mut Json) {
    for failure in &service::failures() {
        json.object("", &|json| {
            json.text("name", &failure.name);
            json.number("restarts", failure.restarts);
            json.text("last_exit", &failure.last_exit);
            json.text("last_line", &failure.last_line);
        });
    }
}

fn describe_interface(json: &mut Json, name: &[u8], counters: &[&[u8]]) {
    const COLUMNS: [(&str, usize); 6] = [
        ("rx_bytes", 0),
        ("rx_packets", 1),
        ("rx_errors", 2),
        ("tx_bytes", 8),
        ("tx_packets", 9),
        ("tx_errors", 10),
    ];
    let interface = Interface::by_name(name).ok();
    let flags = interface.as_ref().and_then(|found| found.number(Number::Flags).ok());
    json.text("name", name);
    json.boolean("up", flags.unwrap_or(0) & UP != 0);
    match interface.and_then(|found| found.address(Address::Local).ok()) {
        Some(address) => {
            let [a, b, c, d] = address.octets().map(u32::from);
            json.text("address", &bytes!("{a}.{b}.{c}.{d}"));
        }
        None => json.null("address"),
    }
    for &(key, column) in &COLUMNS {
        json.numeral(key, counters.get(column).copied().unwrap_or_default());
    }
}
