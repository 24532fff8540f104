//! Keeps what was written against an earlier release working: its Rust items, and what its
//! manifests could leave unsaid.

use std::mem;

use crate::can::{Can, Controller, TimingCommands};
use crate::recipe::{Install, Source};
use crate::{Cpu, Recipe, Service, Vehicle};

impl Cpu {
    #[deprecated(note = "ask `architecture()`")]
    pub fn is_x86(&self) -> bool {
        self.arch == "x86"
    }
}

impl Can {
    #[deprecated(note = "use `Vehicle::can_timing_command`")]
    pub fn timing_command(&self, interface: &str) -> Option<String> {
        (!self.in_kernel && self.registers().is_some())
            .then(|| self.fill_in(&sja1000_commands().set, interface))
    }
}

/// The controller of a board that has `can.crystal_hz`, and no `can.controller`.
pub(crate) fn unnamed_controller(crystal_hz: u32) -> Controller {
    Controller::Sja1000 { crystal_hz }
}

/// For packages with no `[can_timing.sja1000]`, such as those among older gathered sources.
pub(crate) fn sja1000_commands() -> TimingCommands {
    TimingCommands {
        set: "/sbin/sja1000config {interface} {btr0} {btr1}".to_owned(),
        show: "sja1000config {interface}".to_owned(),
    }
}

/// An autopilot whose recipe has no `role` is known by the name of its port.
pub(crate) fn unmarked_autopilot(vehicle: &Vehicle) -> Option<&Service> {
    let has_no_role = |service: &Service| vehicle.role_of(service).is_none();
    vehicle
        .services
        .iter()
        .find(|service| service.ports.contains_key("console") && has_no_role(service))
}

/// `powerd` was one of the utilities, so a recipe that restates their links still has it there.
pub(crate) fn drop_powerd_link(install: &mut [Install]) {
    const PATH: &str = "/sbin/powerd";
    if install.iter().any(|entry| entry.path == PATH) {
        install.iter_mut().for_each(|entry| entry.links.retain(|link| link != PATH));
    }
}

/// The crates that lay directly in `userspace/`, by the folders that they have now.
const MOVED_CRATES: [(&str, &[&str]); 5] = [
    ("lib", &["bus", "link", "log", "pilot", "settings", "update", "wire"]),
    ("runtime", &["daemon", "logger"]),
    ("services", &["autopilot", "ftpd", "httpd", "rshd", "slipd", "updated", "utils"]),
    ("drivers", &["canlog", "cantcpd", "nmead"]),
    ("sim", &["model", "rig"]),
];

/// Sends overlays and patches that name a crate's old folder to its new one.
pub(crate) fn follow_moved_crates(recipe: &mut Recipe) {
    let Source::Folder { path: source, .. } = &recipe.source else { return };
    if recipe.overlay.is_empty() && recipe.patches.is_empty() {
        return;
    }
    for (role, name) in
        MOVED_CRATES.iter().flat_map(|(role, all)| all.iter().map(move |name| (role, name)))
    {
        let (old, new) = (format!("userspace/{name}/"), format!("userspace/{role}/{name}/"));
        if source.join(&old).exists() || !source.join(&new).exists() {
            continue;
        }
        let moved = |path: String| {
            path.strip_prefix(&old).map_or(path.clone(), |rest| format!("{new}{rest}"))
        };
        let overlay = mem::take(&mut recipe.overlay).into_iter();
        recipe.overlay = overlay.map(|(path, file)| (moved(path), file)).collect();
        for patch in &mut recipe.patches {
            // A program that is now a part of another has its former main.rs as lib.rs.
            if source.join(&new).join("src/lib.rs").exists()
                && matches!(*role, "services" | "drivers")
            {
                patch.rename_folder(&format!("{old}src/main.rs"), &format!("{new}src/lib.rs"));
            }
            patch.rename_folder(&old, &new);
        }
    }
}
