//! What an installed program has with no checkout.

use std::process::Command;

use crate::common::{Project, Said, checkout, expect_status, python, succeed};

#[test]
fn the_program_carries_the_distribution_and_mends_its_copy() {
    let project = Project::empty();
    let run =
        |args: &[&str]| succeed(project.command(args).env_remove("VEHICLE_BUILDER_DISTRIBUTION"));
    run(&["new", "sardinha", "--extends", "delfimx"]);
    let shown = run(&["show", "sardinha", "--json"]);
    shown.lacks(checkout().to_str().unwrap());
    let shown: serde_json::Value = serde_json::from_str(&shown.0).unwrap();
    std::fs::write(shown["origins"]["board"].as_str().unwrap().rsplit_once(':').unwrap().0, "=")
        .unwrap();
    run(&["check", "sardinha"]).has("ok");
}

#[test]
fn bash_completes_and_man_reads_the_page() {
    let project = Project::empty();
    project.write("complete", project.ok(&["completions", "bash"]).0);
    let script = ". ./complete; COMP_WORDS=(vehicle-builder build --sh); COMP_CWORD=2; \
        $(complete -p vehicle-builder | grep -o '_vehicle[^ ]*') vehicle-builder --sh build; echo $COMPREPLY";
    succeed(Command::new("bash").args(["-c", script]).current_dir(&project.root))
        .has("--shared-cache\n");

    project.write("page", project.ok(&["manual"]).0);
    let mut groff = Command::new("groff");
    groff.args(["-man", "-Tascii", "-P-cbou"]).arg(project.path("page"));
    succeed(&mut groff).has("\nKEY NEW\n").has("--downgrade").lacks("troff:");
}

#[test]
fn the_schemas_take_every_shipped_manifest_and_find_slips() {
    let project = Project::empty();
    let script = "import jsonschema, json, sys, tomllib\nschema = json.load(open(sys.argv[1]))\n\
        jsonschema.Draft7Validator.check_schema(schema)\nfor path in sys.argv[2:]:\n \
        for error in jsonschema.Draft7Validator(schema).iter_errors(tomllib.load(open(path, 'rb'))):\n  \
        print(path, error.message)";
    let validate = |kind: &str, paths: Vec<std::path::PathBuf>| -> Said {
        assert!(!paths.is_empty());
        project.write("schema", project.ok(&["schema", kind]).0);
        let output = python().args(["-c", script]).arg(project.path("schema")).args(paths).output();
        expect_status(output.unwrap(), 0)
    };
    for kind in ["vehicle", "board", "recipe"] {
        let folder = checkout().join(format!("{kind}s"));
        let all = vehicle_builder::support::files::list(&folder).unwrap();
        let is_toml = |it: &&std::path::PathBuf| it.extension() == Some("toml".as_ref());
        let manifests = all.iter().filter(is_toml).filter(|it| !it.ends_with("Cargo.toml"));
        assert_eq!(validate(kind, manifests.map(|it| folder.join(it)).collect()).0, "");
    }
    let userspace = checkout().join("userspace");
    let all = vehicle_builder::support::files::list(&userspace).unwrap();
    let parts = all.iter().filter(|path| path.ends_with("recipe.toml"));
    assert_eq!(validate("recipe", parts.map(|path| userspace.join(path)).collect()).0, "");
    project.write(
        "bad",
        "hostnam = 'x'\ncan.bitrate = '5'\nservices.autopilot = { log = 'zip', cruise_m_s = 99 }",
    );
    validate("vehicle", vec![project.path("bad")]).has("hostnam").has("'5'").has("'zip'").has("99");
}
