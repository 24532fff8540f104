//! The smoke test: boots the built files and checks that they are the manifest's vehicle.

use std::io::Read;
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use vehicle_update::handover::STATUS_FILE;

#[allow(deprecated)]
pub use crate::deprecated::run_smoke_test as run;

use super::{Guest, Machine, qemu};
use crate::image::outputs::CONFIG;
use crate::manifest::can::Can;
use crate::manifest::{Check, Interface};
use crate::support::{Context, Error, Result, files, tail};

const COMMAND_TIMEOUT: Duration = Duration::from_secs(30);
/// It exists while /log is being checked.
const LOG_BUSY_FILE: &str = "/run/logdisk";
pub const SERIAL_LOG: &str = "serial.log";

pub(crate) struct Session<'a> {
    machine: &'a Machine<'a>,
    pub guest: Guest,
    /// The console of the guest before this one.
    earlier_log: String,
    passed: usize,
    failures: Vec<Error>,
    /// Set when the console no longer answers, which leaves the remaining checks unrun.
    lost: bool,
}

/// Runs the checks that hold for any vehicle, and prints a line for each. The caller may add its
/// own before it calls [`Session::finish`].
pub(crate) fn check_vehicle<'a>(
    machine: &'a Machine<'a>,
    boot_timeout: Duration,
) -> Result<Session<'a>> {
    let vehicle = machine.vehicle;
    let guest = start(machine)?;
    let mut session = Session {
        machine,
        guest,
        passed: 0,
        failures: Vec::new(),
        earlier_log: String::new(),
        lost: false,
    };
    session.check("ready line", |it| {
        it.guest.wait_until_ready(&vehicle.hostname, boot_timeout).inspect_err(|_| it.lost = true)
    });
    session.check("kernel configuration", Session::configuration);
    if let Some(device) = &vehicle.log_device {
        session.check("/log", |it| it.log_partition(device));
    }
    session.check("network lo", |it| it.output_of("ping -c 1 -W 5 127.0.0.1").map(drop));
    for interface in &machine.cards() {
        session.check(&format!("network {}", interface.name), |it| it.network(interface));
    }
    match (&vehicle.can, machine.why_no_can()) {
        (Some(_), Some(reason)) => println!("not run  CAN: {reason}"),
        (Some(can), None) => {
            session.check(&format!("CAN at {} bit/s", can.bitrate), |it| it.can(can))
        }
        (None, _) => {}
    }
    for service in &vehicle.services {
        let status = format!("service status {}", service.name);
        session.check(&format!("service {}", service.name), |it| it.output_of(&status).map(drop));
    }
    for check in &vehicle.checks {
        session.check(&check.name, |it| it.custom(check).map_err(|error| error.at(&check.place)));
    }
    if machine.disk.is_some() {
        session.check("disk.img", |it| it.disk(boot_timeout));
    }
    Ok(session)
}

fn start(machine: &Machine<'_>) -> Result<Guest> {
    let mut command = machine.command("stdio");
    command.arg("-no-reboot");
    machine.start(command)
}

impl Session<'_> {
    pub fn check(&mut self, name: &str, body: impl FnOnce(&mut Self) -> Result<()>) {
        if self.lost {
            return println!("not run  {name}");
        }
        let started = Instant::now();
        match body(self) {
            Ok(()) => {
                self.passed += 1;
                println!("ok       {name} ({:.1} s)", started.elapsed().as_secs_f64());
            }
            Err(error) => {
                println!("FAILED   {name}: {}", error.message());
                let excerpt = excerpt(&self.guest.log());
                self.failures.push(error.note(format!("the serial log:\n{excerpt}")));
            }
        }
    }

    /// The error carries the first failure and the serial log.
    pub fn finish(self) -> Result<()> {
        let (log, path) =
            (self.earlier_log + &self.guest.log(), self.machine.outputs.join(SERIAL_LOG));
        files::write(&path, &log)?;
        println!(
            "{}: {} passed, {} failed",
            self.machine.vehicle.name,
            self.passed,
            self.failures.len()
        );
        let Some(first) = self.failures.into_iter().next() else { return Ok(()) };
        Err(first.note(format!("the whole log is {}", path.display())))
    }

    fn output_within(&mut self, command: &str, timeout: Duration) -> Result<String> {
        let answer = self.guest.run(command, timeout).map_err(|cause| {
            self.lost = true;
            Error::new(format!("ran `{command}`, but {}", cause.message()))
        })?;
        let output = answer.output.trim();
        match answer.status {
            0 => Ok(output.to_owned()),
            status => {
                Err(Error::new(format!("`{command}` exited with {status}: {:?}", tail(output, 3))))
            }
        }
    }

    fn output_of(&mut self, command: &str) -> Result<String> {
        self.output_within(command, COMMAND_TIMEOUT)
    }

    fn expect(&mut self, command: &str, part: &str) -> Result<()> {
        let output = self.output_of(command)?;
        contains(command, &output, part)
    }

    /// The running kernel must have the very configuration that the build verified.
    fn configuration(&mut self) -> Result<()> {
        let built = files::read(&self.machine.outputs.join(CONFIG))?;
        if !String::from_utf8_lossy(&built).contains("\nCONFIG_IKCONFIG_PROC=y\n") {
            println!("         (with no /proc/config.gz, only the kernel's release is compared)");
            let release = self.output_of("uname -r")?;
            let version = release.split(['-', '+']).next().unwrap_or_default();
            return contains("head kernel.config", &header(&built), version);
        }
        let dump = self.output_of("base64 /proc/config.gz")?;
        // Services may print to the console meanwhile, but hardly a line of base64.
        let lines = dump.lines().filter_map(|line| BASE64_STANDARD.decode(line).ok());
        let (packed, mut running) = (lines.flatten().collect::<Vec<u8>>(), Vec::new());
        let unpacked = flate2::read::GzDecoder::new(&packed[..]).read_to_end(&mut running);
        unpacked.context("cannot read /proc/config.gz")?;
        let (running, built) = (String::from_utf8_lossy(&running), String::from_utf8_lossy(&built));
        if running == built {
            return Ok(());
        }
        let (found, wanted) =
            running.lines().zip(built.lines()).find(|(a, b)| a != b).unwrap_or_default();
        Err(Error::new(format!("the running kernel has `{found}` where {CONFIG} has `{wanted}`")))
    }

    fn log_partition(&mut self, device: &str) -> Result<()> {
        self.output_of(&format!("while [ -e {LOG_BUSY_FILE} ]; do sleep 0.1; done"))?;
        let kind = if self.machine.vehicle.has_card_format_2() { "ext4" } else { "ext2" };
        self.expect("cat /proc/mounts", &format!("{device} /log {kind} rw"))?;
        self.expect(
            "echo written >/log/.smoke && sync && cat /log/.smoke && rm /log/.smoke",
            "written",
        )
    }

    fn network(&mut self, interface: &Interface) -> Result<()> {
        // The card takes a moment to find its link, and DHCP another.
        let ping = format!("ping -c 1 -W 1 {}", qemu::peer(interface));
        let pinged = self.output_of(&format!(
            "for try in 1 2 3 4 5 6 7 8 9 10 11 12; do {ping} && exit; sleep 0.5; done; exit 1"
        ));
        self.expect(&format!("ifconfig {}", interface.name), &interface.address.to_string())?;
        pinged.map(drop)
    }

    /// QEMU's bus ignores timing, so the driver's word is taken for it.
    fn can(&mut self, can: &Can) -> Result<()> {
        let (own, other) = (&can.interface, can.other_interface());
        let vehicle = self.machine.vehicle;
        let is_up = vehicle.can_buses().iter().any(|bus| bus.interface == other);
        if let Some(command) = vehicle.can_timing_command(other).filter(|_| !is_up) {
            self.output_of(&command)?;
        }
        for (command, answer) in
            [own, other].map(|name| vehicle.can_timing_probe(name)).iter().flatten()
        {
            self.expect(command, answer)?;
        }
        self.output_of(&format!("ifconfig {other} up"))?;
        for (from, to, frame) in
            [(own.as_str(), other, "7A5#DEADBEEF"), (other, own, "1ABCDEF0#0102030405060708")]
        {
            // Frames are sent until one is seen, since nothing tells when candump is listening.
            let send = format!("while cansend {from} {frame}; do sleep 0.1; done");
            let watch = format!(
                "candump -L -n 100 -T 5000 {to} | while read -r line; do \
                 case $line in *{frame}) echo crossed; break; esac; done"
            );
            self.expect(&format!("{send} & {watch}; kill $!"), "crossed")?;
        }
        Ok(())
    }

    pub fn replace_guest(&mut self, guest: Guest) {
        self.earlier_log += &std::mem::replace(&mut self.guest, guest).log();
    }

    /// Boots again, this time as the vehicle does: through the boot loader.
    fn disk(&mut self, timeout: Duration) -> Result<()> {
        self.guest.type_text("reboot\n")?;
        self.guest.wait_for_exit(Some(COMMAND_TIMEOUT))?;
        let mut machine = self.machine.clone();
        machine.from_disk = true;
        self.replace_guest(start(&machine)?);
        self.guest.wait_until_ready(&self.machine.vehicle.hostname, timeout)?;
        if self.machine.vehicle.update.is_some() {
            let running = format!(r#""slot":"a","build":"{}""#, self.machine.record.build);
            // The updater runs at a low priority, and may read the card after the ready line.
            let status = STATUS_FILE.as_str();
            self.output_of(&format!("until [ -e {status} ]; do sleep 0.1; done"))?;
            self.expect(&format!("cat {status}"), &running)?;
        }
        Ok(())
    }

    fn custom(&mut self, check: &Check) -> Result<()> {
        let command = &check.command;
        let output = self.output_within(command, Duration::from_secs(check.timeout_s))?;
        match check.expect.as_deref().map(str::trim) {
            Some(wanted) if wanted != output => {
                Err(Error::new(format!("`{command}` printed {output:?}, not {wanted:?}")))
            }
            _ => contains(command, &output, check.contains.as_deref().unwrap_or_default()),
        }
    }
}

/// How the boot ended, and the last that was typed and answered since.
fn excerpt(log: &str) -> String {
    let Some((boot, session)) = log.split_once("\n# ") else { return tail(log, 60) };
    // The dump of the configuration would crowd all else out.
    let is_dump = |line: &&str| line.len() == 76 && BASE64_STANDARD.decode(line).is_ok();
    let session: Vec<_> = session.lines().filter(|line| !is_dump(line)).collect();
    format!("{}\n[...]\n{}", tail(boot, 40), tail(&session.join("\n"), 12))
}

/// The comment at the top of a configuration, which names the kernel's version.
fn header(config: &[u8]) -> String {
    String::from_utf8_lossy(config).lines().take(4).collect()
}

fn contains(command: &str, output: &str, part: &str) -> Result<()> {
    if output.contains(part) {
        return Ok(());
    }
    Err(Error::new(format!("`{command}` printed {:?}, without {part:?}", tail(output, 10))))
}
