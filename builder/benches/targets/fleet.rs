//! Many vehicles, and many computers, beside one cold build.

use vehicle_builder::plan::cache::Cache;
use vehicle_builder::support::files;

use crate::common::servers::Server;
use crate::common::{Project, checkout, copy_tree};
use crate::report::{Report, seconds};

fn empty_machine() -> Project {
    let project = Project::empty();
    project.write(
        "vehicle-builder.lock",
        std::fs::read(checkout().join("vehicle-builder.lock")).unwrap(),
    );
    project
}

/// Builds DelfimX, which is up to date, and these boats.
fn build_fleet(project: &Project, numbers: std::ops::Range<u32>) -> f64 {
    files::remove(&project.path("vehicles")).unwrap();
    // Delfim differs in more than its name and addresses, so `--all` is to pass over it.
    project.write("vehicles/delfim.toml", "extends = 'delfim'\nexample = true");
    for number in numbers.clone() {
        let net = format!("{}.{}", number / 200, 10 + number % 200);
        let addresses = format!(
            "network.eth0.address = '10.1.{net}/16'\nservices.slipd.address = '10.2.{net}'"
        );
        let manifest = format!("extends = 'delfimx'\n{addresses}");
        project.write(&format!("vehicles/boat{number}.toml"), manifest);
    }
    seconds(|| {
        let said = project.ok(&["build", "--all"]);
        assert_eq!(said.0.matches(": built in ").count(), numbers.len());
    })
}

pub fn measure(report: &mut Report) {
    let (server, first) = (Server::nginx(), empty_machine());
    copy_tree(
        &Cache::open().unwrap().download(""),
        &first.cache.as_ref().unwrap().join("downloads"),
    );
    let args = ["build", "delfimx", "--shared-cache", &server.url()];
    let cold = ("a cold build", seconds(|| first.ok(&args)));
    let second = empty_machine();
    report.ratio(
        "An empty machine, with a warm shared cache",
        seconds(|| second.ok(&args)),
        cold,
        0.02,
    );
    assert_eq!(first.outputs("delfimx"), second.outputs("delfimx"));

    let few = build_fleet(&first, 1..50);
    report.ratio("50 vehicles, the first of them cold", cold.1 + few, cold, 1.3);
    let many = build_fleet(&first, 50..550);
    report.ratio("Each of 500 more", many / 500.0, ("each of those 49", few / 49.0), 1.25);
}
