//! The image's size with every service on, and the least RAM in which it passes the smoke test.

use crate::common::Project;
use crate::report::Report;

pub fn measure(report: &mut Report) {
    let project = Project::pinned();
    project.write(
        "vehicles/delfimx.toml",
        "extends = \"delfimx\"\nservices.nmead.device = \"/dev/ttyS2\"",
    );
    project.ok(&["build", "delfimx"]);
    for (file, limit) in [("bzImage", 1500.0), ("initcpio.gz", 500.0)] {
        let bytes = project.path("out/delfimx").join(file).metadata().unwrap().len();
        report.at_most(file, bytes as f64 / 1000.0, limit, "kB");
    }
    let passes = |megabytes: &u32| {
        let args = ["test", "delfimx", "--timeout", "20", "--memory", &megabytes.to_string()];
        project.command(&args).output().unwrap().status.success()
    };
    let least = [64, 32, 20, 16, 14, 13, 12, 11, 10, 9, 8].into_iter().take_while(passes).last();
    report.at_most(
        "RAM to pass the smoke test",
        least.map_or(f64::INFINITY, f64::from),
        16.0,
        "MB",
    );
}
