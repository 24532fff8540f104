//! Inheritance, `list`, `new`, `show` and `check`, on the real distribution.

use crate::common::{Project, Said};

const BOAT: &str = "vehicles/boat.toml";

fn boat(rest: &str) -> Project {
    let project = Project::empty();
    project.write(BOAT, format!("extends = \"delfimx\"\n{rest}"));
    project
}

fn show(rest: &str) -> serde_json::Value {
    boat(rest).json(&["show", "boat", "--json"])
}

#[test]
fn a_new_vehicle_is_listed_and_valid_and_never_overwritten() {
    let project = Project::empty();
    for (name, parent) in [("sardinha", "delfimx"), ("bare", "base")] {
        project.ok(&["new", name, "--extends", parent]);
        project.ok(&["check", name]);
        assert_eq!(project.json(&["show", name, "--json"])["hostname"], name);
    }
    project.write("vehicles/wreck.toml", "= 1");
    project
        .ok(&["list"])
        .has("sardinha")
        .has("delfim ")
        .has("pm6100")
        .has("linux-6.12")
        .has("broken");
    project.fails(&["new", "sardinha", "--extends", "delfim"]).has("exists");
    assert!(project.read("vehicles/sardinha.toml").contains("delfimx"));
    project.fails(&["new", "../up", "--extends", "delfim"]).has("cannot name a vehicle");
    project.fails(&["new", "x", "--extends", "delfimz"]).has("did you mean `delfim");
    project.fails(&["check", "catamaran"]).has("only there to be extended");
}

#[test]
fn a_colour_is_six_hexadecimal_digits() {
    assert_eq!(show("")["colour"], "#ffd500");
    for colour in ["yellow", "#fd0", "#+fd500", "ffd500"] {
        let project = boat(&format!("colour = \"{colour}\""));
        project.fails(&["check", "boat"]).has("#ffd500").has("boat.toml:2");
    }
}

#[test]
fn show_tells_where_each_value_came_from() {
    let project = boat("hostname = \"boat\"\n[kernel]\nfragments = [\"usb-serial\"]\n");
    let shown = project.json(&["show", "boat", "--json"]);
    assert_eq!(shown["origins"]["hostname"], "vehicles/boat.toml:2");
    Said(shown["origins"]["board"].to_string()).has("vehicles/catamaran.toml:4");
    assert_eq!(shown["kernel_settings"]["CONFIG_USB_ACM"]["value"], "y");
    assert_eq!(shown["kernel_settings"]["CONFIG_SLIP"]["value"], "y");
    let text: toml::Table =
        project.ok(&["show", "boat"]).has("# vehicles/boat.toml:2").0.parse().unwrap();
    assert_eq!(text["can"]["btr1"].as_integer(), Some(0x14));
}

#[test]
fn settings_merge_in_the_order_base_board_vehicle() {
    let project =
        boat("board = \"mine\"\n[kernel]\nfragments = [\"own\", \"-slip\"]\nconfig.CONFIG_C = 4\n");
    project
        .write(
            "boards/mine.toml",
            "extends = \"pm6100\"\n[kernel.config]\nCONFIG_LOG_BUF_SHIFT = 16\nCONFIG_B = 2\n",
        )
        .write("kernel/fragments/own.config", "CONFIG_B=3 # a remark\nCONFIG_C=3\n")
        .write("vehicles/child.toml", "extends = \"boat\"\nkernel.fragments = [\"own\"]\n");
    let settings = &project.json(&["show", "boat", "--json"])["kernel_settings"];
    assert_eq!(settings["CONFIG_LOG_BUF_SHIFT"]["value"], "16");
    assert_eq!(settings["CONFIG_B"]["origin"], "kernel/fragments/own.config:1");
    assert_eq!(settings["CONFIG_B"]["value"], "3");
    assert_eq!(settings["CONFIG_C"]["value"], "4");
    assert!(settings.get("CONFIG_SLIP").is_none());
    assert_eq!(
        project.json(&["show", "child", "--json"])["kernel_settings"]["CONFIG_C"]["value"],
        "3"
    );
}

#[test]
fn a_manifest_can_extend_its_namesake_in_the_distribution() {
    let project = Project::empty();
    project.write("vehicles/delfimx.toml", "extends = \"delfimx\"\nhostname = \"ours\"\n");
    let shown = project.json(&["show", "delfimx", "--json"]);
    assert_eq!((&shown["hostname"], &shown["can"]["btr1"]), (&"ours".into(), &0x14.into()));
}

#[test]
fn either_form_of_bit_timing_gives_the_other() {
    for (given, bitrate, btr0, btr1) in [
        ("", 500_000, 0x01, 0x14),
        ("bitrate = 1000000", 1_000_000, 0x00, 0x14),
        ("bitrate = 250000", 250_000, 0x01, 0x1c),
        ("bitrate = 125000", 125_000, 0x03, 0x1c),
        ("bitrate = 83333", 83_333, 0x05, 0x1c),
        ("btr0 = 0x03", 250_000, 0x03, 0x14),
    ] {
        let shown = show(&format!("[can]\n{given}"));
        let found = ["bitrate", "btr0", "btr1"].map(|key| shown["can"][key].as_u64().unwrap());
        assert_eq!(found, [bitrate, btr0, btr1], "{given}");
        assert_eq!(
            shown["kernel_settings"]["CONFIG_SJA1000_BTR0"]["value"],
            format!("{btr0:#04x}")
        );
    }
    let project = Project::empty();
    project.write("vehicles/slow.toml", "extends = \"delfim\"\ncan.bitrate = 125000");
    project.write(BOAT, "extends = \"slow\"\nboard = \"fast\"\ncan = { btr0 = 0x02, btr1 = 0x14 }");
    project.write("boards/fast.toml", "extends = \"pm6100\"\ncan.crystal_hz = 24_000_000");
    assert_eq!(project.json(&["show", "boat", "--json"])["can"]["bitrate"], 500_000);
}

#[test]
fn each_mistake_is_named_with_its_file_and_line() {
    for (rest, line, words) in [
        ("hostnme = \"x\"", 2, "did you mean `hostname`?"),
        ("[can]\nbitrat = 1", 3, "did you mean `bitrate`?"),
        ("hostname = 7", 2, "but is the integer 7"),
        ("hostname = \"a; reboot\"", 2, "must be a name"),
        ("hostname = “boat”", 2, "typographic quotes"),
        ("format = 2", 2, "newer vehicle-builder"),
        ("board = \"pm610\"", 2, "did you mean `pm6100`?"),
        ("[can]\nbitrate = \"fast\"", 3, "must be an integer"),
        ("[can]\nbitrate = 300000", 3, "cannot be reached from a 16000000 Hz crystal"),
        ("[can]\nbitrate = 250,000", 3, "numbers have no commas"),
        ("[can]\nbitrate = 250000\nbtr0 = 1", 3, "both given"),
        ("[can]\nbtr0 = 256", 3, "from 0 to 255"),
        ("[can]\nbtr0 = 0\nbtr1 = 0", 3, "CAN's limit"),
        ("[kernel.config]\nCONFIG_SJA1000_BTR0 = 3", 3, "also set by [can]"),
        ("[kernel.config]\nPACKET = \"y\"", 3, "such as CONFIG_PACKET"),
        ("[kernel]\nfragments = [\"usb-seral\"]", 3, "did you mean `usb-serial`?"),
        ("[kernel]\nrecipe = \"dash\"", 3, "does not build a kernel"),
        ("[kernel]\npatches = [\"gone.patch\"]", 3, "gone.patch"),
        ("[packages]\ndahs = true", 3, "did you mean `dash`?"),
        ("[network.eth0]\naddress = \"10.0.0.300/24\"", 3, "IPv4 address"),
        ("[network.eth0]\naddress = \"10.0.0.255/24\"", 3, "a host's address"),
        ("[network.eth0]\ngateway = \"10.9.9.9\"", 3, "another host of 192.168.1.0/24"),
        ("[services.x]\ncommand = [\"/bin/slep\"]", 3, "did you mean `/bin/sleep`?"),
        ("[services.x]\ncommand = \"true\"\nnice = 20", 4, "from -20 to 19"),
        ("[services.x]\nnice = 1", 2, "lacks the key `command`"),
        ("[services.ftpd]\nmax_clients = 99", 3, "from 2 to 32"),
        ("[services.ftpd]\nmax_client = 4", 3, "did you mean `max_clients`?"),
        ("[services]\nrhsd = false", 3, "did you mean `rshd`?"),
        ("[services.rshd]\nallow = [\"boat\"]", 3, "an IPv4 address"),
        ("[services.slipd]\nbaud = 11520", 3, "one of [1200,"),
        ("[services.httpd]\nport = 2103", 2, "overlap"),
        ("[services.autopilot]\nlookahead_m = nan", 3, "a number from 1 to 100"),
        ("[services.autopilot]\nhome = [38,69, -9,2]", 3, "with decimal points"),
        ("[services.autopilot]\nfence = [[1, 2], [3, 4]]", 3, "at least 3 corners"),
        ("[services.autopilot]\ncruise_m_s = 4", 3, "4 is above max_speed_m_s = 3"),
        ("[services.nmead]\ndevice = \"/dev/ttyS1\"", 3, "nmead and slipd both use /dev/ttyS1"),
        ("can = false", 2, "autopilot needs can0, and the vehicle has no `[can]`"),
        ("[can]\ninterface = \"can1\"", 3, "this concerns autopilot, canzlogd, logd, powerd"),
        ("[update]\ndeadline_s = 12", 3, "from 15 to"),
        ("[disk]\nsize_mb = 20", 3, "from 30 to"),
        ("[checks.x]\ncommand = \"\\u0003\"", 3, "control characters"),
        ("[files]\n\"/a\" = { source = \"gone.txt\" }", 3, "gone.txt"),
        ("[files]\n\"/a\" = { source = \"/dev/zero\" }", 3, "not a regular file"),
        ("[files]\n\"/../a\" = { text = \"\" }", 3, "leave the image"),
        ("[files]\n\"etc/a\" = { text = \"\" }", 3, "must start with `/`"),
        ("[files]\n\"/a\" = { link = \"../../b\" }", 3, "leaves the image"),
        ("[files]\n\"/a\" = { text = \"\", mode = 644 }", 3, "octal mode in quotes"),
        ("[files]\n\"/a\" = { text = \"\", link = \"b\" }", 3, "exactly one of"),
        ("[files]\n\"/bin/sh/a\" = { text = \"\" }", 3, "no folder"),
        ("[files]\n\"/a\" = { text = \"{{ hostnme }}\", template = true }", 3, "hostnme"),
        ("[files]\n\"/init\" = { text = \"#!/bin/sh\\r\\n\" }", 3, "CRLF"),
        ("[files]\n\"/init\" = { text = \"#!/bin/bash\\n\" }", 3, "needs `/bin/bash`"),
        ("[files]\n\"/init\" = { text = \"echo\" }", 3, "not a program"),
    ] {
        boat(rest).fails(&["check", "boat"]).has(words).has(&format!("--> {BOAT}:{line}:"));
    }
}

#[test]
fn a_service_may_be_given_a_bus_that_init_does_not_bring_up() {
    let services = "autopilot = false\nlogd = false\npowerd = false\ncanzlogd.interface = 'vcan0'";
    let project = boat(&format!("can = false\n[services]\n{services}"));
    project.ok(&["show", "boat", "--json"]).has(r#""interface": "vcan0""#);
}

#[test]
fn mistakes_in_other_files_point_into_them() {
    let project =
        boat("kernel.fragments = [\"own\"]\nfiles.\"/a\" = { source = \"a\", template = true }");
    project.write("vehicles/a", "one\n{{ nothing }}\n");
    project.write("kernel/fragments/own.config", "# Mine\nCONFIG_PACKET y\n");
    project.fails(&["check", "boat"]).has("--> kernel/fragments/own.config:2:");
    project.write("kernel/fragments/own.config", "");
    project.fails(&["check", "boat"]).has("--> vehicles/a:2:");
}

#[test]
fn inheritance_loops_are_shown_whole() {
    let project = Project::empty();
    project
        .write("vehicles/a.toml", "extends = \"b\"")
        .write("vehicles/b.toml", "\nextends = \"a\"");
    let said = project.fails(&["check", "a"]);
    said.has("--> vehicles/b.toml:2:").has("vehicles/a.toml -> vehicles/b.toml -> vehicles/a.toml");
    project.write("vehicles/c.toml", "extends = \"c\"").fails(&["check", "c"]).has("loop");
}

#[test]
fn files_read_alike_however_they_were_saved() {
    let text =
        "extends = \"delfimx\"\ndescription = \"São Gabriel\"\nvars.note = \"\"\"\na\nb\"\"\"\n";
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let project = Project::empty();
    let clean = project.write(BOAT, text).json(&["show", "boat", "--json"]);
    for bytes in [
        windows.clone().into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        wide(&windows, u16::to_le_bytes),
        wide(&windows, u16::to_be_bytes),
        wide(text, u16::to_le_bytes),
    ] {
        assert_eq!(project.write(BOAT, bytes).json(&["show", "boat", "--json"]), clean);
    }
    project.write(BOAT, b"extends = \"delfimx\"\n# S\xe3o\n");
    project.fails(&["check", "boat"]).has("save it as UTF-8").has("boat.toml:2:");
}

#[test]
fn limits_of_size_and_nesting_are_refused() {
    boat(&"# ........\n".repeat(100_000)).fails(&["check", "boat"]).has("the limit is 1048576");
    boat(&format!("vars.a = {}", "[".repeat(50_000))).fails(&["check", "boat"]).has("boat.toml:2");
    boat(&format!("vars{} = 1", ".a".repeat(50_000))).fails(&["check", "boat"]).has("boat.toml");
    let project = Project::empty();
    for number in 0..20 {
        project
            .write(&format!("vehicles/v{number}.toml"), format!("extends = \"v{}\"", number + 1));
    }
    project.fails(&["check", "v0"]).has("more than 16");
}

#[test]
fn an_example_is_built_only_when_it_is_named_but_its_child_is_not_one() {
    let project = Project::empty();
    project.write("vehicles/mine.toml", "extends = 'example-arm64'");
    let layers = vehicle_builder::manifest::Project::open(&project.root, &crate::checkout());
    assert_eq!(layers.unwrap().fleet().unwrap(), ["delfim", "delfimx", "mine"]);
    project.ok(&["check", "example-arm64", "example-programs", "mine"]);
    project.append("vehicles/mine.toml", "\nservices.vitals = true");
    project.fails(&["check", "mine"]).has("`packages.example-rust = true` would bring");
}
