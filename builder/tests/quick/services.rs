//! What a recipe says of its services: their settings, their needs and their roles.

use vehicle_builder::manifest::{self, Vehicle};

use crate::common::{Project, Said, checkout};

const BOAT: &str = "vehicles/boat.toml";
const SONAR: &str = "recipes/sonar/recipe.toml";

/// DelfimX with a service `sonar`. Line 5 is the first of `recipe`, and line 3 of `vehicle`.
fn with_sonar(recipe: &str, vehicle: &str) -> Project {
    let project = Project::empty();
    let head = "source.path = '.'\nbuild.kind = 'make'\n[services.sonar]\ncommand = ['/bin/sleep']";
    project.write(SONAR, format!("{head}\n{recipe}"));
    project.write(BOAT, format!("extends = 'delfimx'\npackages.sonar = true\n{vehicle}"));
    project
}

fn load(project: &Project) -> Vehicle {
    let layers = manifest::Project::open(&project.root, &checkout()).unwrap();
    Vehicle::load(&layers, "boat", None).unwrap()
}

fn command_of(project: &Project, name: &str) -> Said {
    let services = load(project).services;
    Said(services.iter().find(|service| service.name == name).unwrap().command.join(" "))
}

#[test]
fn an_optional_setting_is_passed_only_when_it_is_given() {
    let project = with_sonar("", "services.httpd.command = ['/sbin/httpd', 'timeout=3']");
    assert_eq!(command_of(&project, "httpd").0, "/sbin/httpd timeout=3 max_clients=8 port=80");
    command_of(&with_sonar("", "services.httpd.timeout = 4"), "httpd").has(" timeout=4");
    let project = with_sonar("", "services.httpd.timeout = 0");
    project.fails(&["check", "boat"]).has("from 1 to 3600").has("boat.toml:3");
}

#[test]
fn a_settings_description_and_unit_reach_the_schema() {
    let project =
        with_sonar("settings.range = { type = 'number', description = 'How far', unit = 'm' }", "");
    let schema = project.json(&["schema", "vehicle"]);
    let sonar = &schema["properties"]["services"]["properties"]["sonar"];
    assert_eq!(sonar["properties"]["range"]["description"], "How far (m)");
}

#[test]
fn a_needed_kernel_option_comes_and_goes_with_its_service() {
    let needs = "needs.kernel = ['CONFIG_EPOLL']";
    let option = |vehicle: &str| {
        let shown = with_sonar(needs, vehicle).json(&["show", "boat", "--json"]);
        shown["kernel_settings"]["CONFIG_EPOLL"].clone()
    };
    let wanted = serde_json::json!({ "value": "y", "origin": format!("{SONAR}:5") });
    assert_eq!(option("services.sonar = true"), wanted);
    assert!(option("").is_null());
    let project = with_sonar(needs, "kernel.config.CONFIG_EPOLL = 'n'\nservices.sonar = true");
    let said = project.fails(&["check", "boat"]);
    said.has("sonar needs CONFIG_EPOLL, which is turned off").has("--> vehicles/boat.toml:3:");
    said.has(&format!("{SONAR}:5"));
}

#[test]
fn a_need_that_is_not_met_is_named_where_it_is_stated() {
    for (needs, vehicle, words) in [
        ("services = ['nmead']", "", "sonar needs the service `nmead`, which is not on"),
        ("services = ['rshd']", "services.rshd.enabled = false", "set `services.rshd = true`"),
        ("services = ['model']", "", "runs only in a simulation"),
        ("services = ['htttpd']", "", "did you mean `httpd`?"),
        (
            "devices = ['/dev/i2c-1']",
            "",
            "sonar needs the device /dev/i2c-1, which the image lacks",
        ),
        ("devices = ['/dev/ttyS2']", "files.'/dev/ttyS2' = false", "the image lacks"),
        ("devices = ['/dev/ttyS2']", "files.'/dev' = false", "the image lacks"),
        (
            "devices = ['/dev/x']",
            "files.'/dev/x' = { device = 'c 1:3', service = 'nmead' }",
            "lacks",
        ),
        ("devices = ['ttyS2']", "", "must start with `/`"),
        ("kernel = ['EPOLL']", "", "a kernel option such as"),
        ("device = []", "", "did you mean `devices`?"),
    ] {
        let project =
            with_sonar(&format!("needs.{needs}"), &format!("services.sonar = true\n{vehicle}"));
        project.fails(&["check", "boat"]).has(words).has(&format!("--> {SONAR}:5:"));
    }
    let project = with_sonar("", "services.sonar.needs.services = ['nmead']");
    project.fails(&["check", "boat"]).has("--> vehicles/boat.toml:3:");
}

#[test]
fn a_service_starts_after_those_that_it_needs() {
    let project = with_sonar(
        "needs = { services = ['updated', 'alarm'], devices = ['/dev/ttyS2'] }",
        "services.sonar = true\nservices.alarm = { command = 'sleep 9', needs.services = ['sonar'] }",
    );
    let services = load(&project).services;
    let names: Vec<_> = services.iter().map(|service| service.name.as_str()).collect();
    assert_eq!(names[..5], ["updated", "sonar", "alarm", "autopilot", "cantcpd"]);
}

#[test]
fn a_setting_may_still_be_named_needs() {
    let project = with_sonar("settings.needs.type = 'integer'", "services.sonar.needs = 3");
    assert_eq!(command_of(&project, "sonar").0, "/bin/sleep needs=3");
}

#[test]
fn the_autopilot_is_known_by_its_role_or_else_by_its_port() {
    let port = "settings.port = { type = 'udp-port', default = 6000, forward = 'console' }";
    let (both, alone) = ("services.sonar = true", "services = { sonar = true, autopilot = false }");
    for (recipe, vehicle, wanted) in [
        ("role = 'autopilot'", alone, Some("sonar")),
        (port, alone, Some("sonar")),
        (port, both, Some("autopilot")),
        (&format!("{port}\nrole = 'relay'"), alone, None),
    ] {
        let vehicle = load(&with_sonar(recipe, vehicle));
        assert_eq!(vehicle.autopilot().map(|service| service.name.as_str()), wanted, "{recipe}");
    }
}

#[test]
fn a_recipes_parts_lie_beneath_it_and_errors_point_into_them() {
    const PART: &str = "recipes/sonar/ping/recipe.toml";
    let project = with_sonar("settings.a.default = 2", "services.sonar = true");
    project.write(SONAR, format!("parts = ['ping/recipe.toml']\n{}", project.read(SONAR)));
    project.fails(&["check", "boat"]).has("cannot find").has(&format!("--> {SONAR}:1:"));
    let part = "[services.sonar.settings]\na = { type = 'integer', default = 1 }\nb = { type = 'text', default = 'x' }\n";
    project.write(PART, format!("\u{feff}{}", part.replace('\n', "\r\n")));
    assert_eq!(command_of(&project, "sonar").0, "/bin/sleep a=2 b=x");
    for (first, words) in [
        ("extends = 'dash'", "a part cannot have `extends`"),
        ("parts = ['recipe.toml']", "a part cannot have `parts`"),
        ("format = 2", "newer vehicle-builder"),
        ("licence = 'MIT'", "did you mean `license`?"),
        ("install.'/a' = { from = 'a', crate = 'a' }", "only with the build kind `cargo`"),
    ] {
        project.write(PART, format!("{first}\n{part}"));
        project.fails(&["check", "boat"]).has(words).has(&format!("--> {PART}:1:"));
    }
}
