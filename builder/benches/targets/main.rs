//! Every published figure beside its target. scripts/bench runs this.

mod boards;
mod building;
mod can;
#[path = "../../tests/common/mod.rs"]
mod common;
mod fleet;
mod missions;
mod packages;
mod radio;
mod recovering;
mod report;
mod sailing;
mod simulating;
mod size;
mod updating;

use std::process::ExitCode;

use report::Report;

type Section = (&'static str, fn(&mut Report));

const SECTIONS: &[Section] = &[
    ("size", size::measure),
    ("build", building::measure),
    ("fleet", fleet::measure),
    ("update", updating::measure),
    ("power", updating::cut_power),
    ("cuts", recovering::replayed_cuts),
    ("sectors", recovering::bad_sectors),
    ("reset", recovering::reset),
    ("boards", boards::measure),
    ("board-builds", boards::idle_builds),
    ("board-cuts", boards::cut_power),
    ("packages", packages::building),
    ("package-updates", packages::updating),
    ("package-scale", packages::scaling),
    ("latency", sailing::latency),
    ("baseline", sailing::baseline),
    ("logging", sailing::logging),
    ("sockets", can::sockets),
    ("blackbox", can::black_box),
    ("dsor", can::critical_path),
    ("radio", radio::measure),
    ("sim", simulating::measure),
    ("missions", missions::measure),
];

/// scripts/bench runs these sections itself.
const OTHERS: [&str; 2] = ["autopilot", "console"];

fn main() -> ExitCode {
    let chosen: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let names: Vec<_> = SECTIONS.iter().map(|(name, _)| *name).chain(OTHERS).collect();
    if let Some(unknown) = chosen.iter().find(|word| !names.contains(&word.as_str())) {
        eprintln!("error: there is no section `{unknown}`; there are: {}", names.join(", "));
        return ExitCode::FAILURE;
    }
    let mut report = Report::default();
    for (name, measure) in SECTIONS {
        if chosen.is_empty() || chosen.iter().any(|word| word == name) {
            report.begin(name);
            measure(&mut report);
        }
    }
    if report.missed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
