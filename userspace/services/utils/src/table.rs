//! The list of utilities.

use crate::files::{change, copy, ls};
use crate::network::{can, ifconfig, ping, route, sja1000};
use crate::report::Outcome;
use crate::{Args, clock, console, filters, logdisk, machine, mounts, power, processes, service};

pub struct Utility {
    pub run: fn(Args) -> Outcome,
    /// How it is called. The first word is its name.
    pub usage: &'static str,
}

impl Utility {
    pub fn name(&self) -> &'static str {
        crate::text::ascii(crate::text::cut(self.usage.as_bytes(), b' ').0)
    }
}

macro_rules! utilities {
    ($($run:path: $usage:literal,)*) => { &[$(Utility { run: $run, usage: $usage }),*] };
}

/// The program itself comes first, and is the only entry that is not listed.
pub static UTILITIES: &[Utility] = utilities! {
    crate::utils: "utils --list | UTILITY [ARG...]",
    filters::base64: "base64 [FILE]",
    can::candump: "candump [-L] [-n COUNT] [-T IDLE_MS] IFACE|any",
    can::cansend: "cansend IFACE ID#DATA|ID#R[LENGTH]",
    filters::cat: "cat [FILE...]",
    change::chmod: "chmod OCTAL|[ugoa][+-=][rwxXst][,...] FILE...",
    console::console: "console DEVICE PROGRAM [ARG...]",
    copy::cp: "cp [-afpr] SOURCE... TARGET",
    clock::date: "date [-u] [-d|-s 'YYYY-MM-DD HH:MM:SS'|@SECONDS] [+FORMAT]",
    mounts::df: "df [-k] [PATH...]",
    machine::dmesg: "dmesg [-c]",
    machine::free: "free [-k]",
    filters::grep: "grep [-cFinqv] TEXT [FILE...] (TEXT is a fixed string, not a pattern)",
    machine::hostname: "hostname [NAME]",
    ifconfig::ifconfig: "ifconfig [-a | IFACE [ADDR[/PREFIX]] [netmask|broadcast|pointopoint ADDR] [mtu|txqueuelen N] [bitrate N [sample-point PERCENT]] [up|down]]",
    processes::kill: "kill -l | [-SIGNAL | -s SIGNAL] PID...",
    change::ln: "ln [-fns] TARGET... LINK",
    logdisk::logdisk: "logdisk mount DEVICE | settle | wait [PROGRAM [ARG...]]",
    ls::ls: "ls [-1adl] [PATH...]",
    change::mkdir: "mkdir [-p] FOLDER...",
    mounts::mount: "mount [[-t TYPE] [-o OPTION,...] [SOURCE] FOLDER]",
    copy::mv: "mv [-f] SOURCE... TARGET",
    processes::nice: "nice [[-n INCREMENT] PROGRAM [ARG...]]",
    ping::ping: "ping [-q] [-c COUNT] [-i SECONDS] [-W SECONDS] ADDR",
    power::poweroff: "poweroff [-f]",
    processes::ps: "ps",
    power::reboot: "reboot [-f]",
    change::rm: "rm [-fr] PATH...",
    route::route: "route [-n] [add|del default|-net ADDR/PREFIX|-host ADDR [gw ADDR] [dev IFACE] [metric N]]",
    service::service: "service start NAME [-n NICENESS] -- PROGRAM [ARG...] | stop NAME | status [NAME...] | wait [SECONDS] | save-log",
    sja1000::sja1000config: "sja1000config [-r RESTART_MS] IFACE [BITRATE | BTR0 BTR1]",
    clock::sleep: "sleep SECONDS[s|m|h|d]...",
    mounts::sync: "sync",
    mounts::umount: "umount [-l] FOLDER|DEVICE...",
    machine::uname: "uname [-amnrsv]",
};
