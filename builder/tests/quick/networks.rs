//! `[network]`, SSH's keys and secrets, as far as they go without a guest.

use std::fs;
use std::process::Command;

use vehicle_builder::manifest::{self, Vehicle};
use vehicle_builder::support::files;

use crate::common::{Project, Said, checkout, succeed};
use crate::{BUILD, TOY, toy_with_disk};

const KEY: &str = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=";
const CHECK: &[&str] = &["check", "sea"];

/// `rest` starts at line 3.
fn boat(rest: &str) -> Project {
    let project = Project::empty();
    project.write("vehicles/sea.toml", format!("extends = 'boat'\nboard = 'raspberry-pi'\n{rest}"));
    project
        .write("../wifi", "correct horse\r\n")
        .write("../wg", format!("{}\n", KEY.replace("AAEC", "BBEC")))
        .write("../short", "s3cr3t");
    project
}

fn load(project: &Project, name: &str) -> Vehicle {
    Vehicle::load(&manifest::Project::open(&project.root, &checkout()).unwrap(), name, None)
        .unwrap()
}

#[test]
fn only_what_a_manifest_asks_for_is_in_the_image() {
    let recipes = |vehicle: Vehicle| {
        Said(Vec::from_iter(vehicle.recipes().map(|recipe| recipe.name.clone())).join(" "))
    };
    recipes(load(&Project::empty(), "delfimx"))
        .lacks("networking")
        .lacks("dropbear")
        .lacks("busybox");
    let vehicle = load(&boat(""), "sea");
    assert!(
        vehicle.port("ssh") == Some(22)
            && vehicle.has_service("autopilot")
            && !vehicle.has_service("rshd")
    );
    recipes(vehicle)
        .has("dropbear")
        .has("busybox-net")
        .lacks("wpa")
        .lacks("ppp")
        .lacks("wireguard")
        .lacks("libstdcxx");
    let bare = boat(
        "services = { sshd = false, mdnsd.enabled = false }\nnetwork.eth0.address = '10.0.0.2/24'",
    );
    recipes(load(&bare, "sea")).lacks("networking");
    // A lab may have had a service of this name all along.
    bare.write(
        "vehicles/own.toml",
        "extends = 'delfimx'\nservices.sshd.command = 'sleep 9'\nservices.wifi.command = 'sleep 9'",
    );
    recipes(load(&bare, "own")).lacks("networking");
    // A parent's gateway goes with its address.
    bare.append("vehicles/sea.toml", "\nnetwork.eth0.gateway = '10.0.0.1'")
        .write("vehicles/child.toml", "extends = 'sea'\nnetwork.eth0.address = 'dhcp'");
    bare.fails(&["status", "child"]).has("--via eth0 (child.local)");
}

#[test]
fn links_are_ranked_by_their_kind_unless_a_priority_is_given() {
    let links = "network.a = { ppp = { device = '/dev/ttyUSB2', apn = 'x' }, probe = '10.1.1.1' }\n\
        network.wlan0 = { address = '10.0.0.2/24', gateway = '10.0.0.1', wifi = { ssid = 'x', password_file = false } }\n";
    for (more, order) in [
        ("", "eth0,,, wlan0,10.0.0.1,, a,,10.1.1.1,"),
        ("network.eth0.priority = 250", "wlan0,10.0.0.1,, eth0,,, a,,10.1.1.1,"),
    ] {
        let vehicle = load(&boat(&format!("{links}{more}")), "sea");
        assert_eq!(vehicle.service_in_role("link-routes").unwrap().command[1..].join(" "), order);
    }
}

#[test]
fn what_is_wrong_with_a_link_is_said_at_its_line_and_shows_no_secret() {
    let wifi = |rest: &str| {
        format!("network.w = {{ address = 'dhcp', wifi = {{ ssid = 'lab', {rest} }} }}")
    };
    let tunnel = |rest: &str| {
        format!(
            "network.t = {{ address = '10.8.0.2/24', wireguard = {{ peer_key = '{KEY}', {rest} }} }}"
        )
    };
    let keyed = |rest: &str| tunnel(&format!("private_key_file = '../../wg', {rest}"));
    for sound in [
        wifi("password_file = '../../wifi'"),
        keyed("endpoint = 'shore.example:51820', routes = ['10.1.0.0/16']"),
    ] {
        boat(&sound).ok(CHECK);
    }
    for (line, words) in [
        (wifi("country = 'PT'"), "for an open network, give it as `false`"),
        (wifi("password_file = '../../short'"), "one line of 8 to 63 bytes"),
        (wifi("password_file = '../../none'"), "cannot find the secret"),
        (wifi("password_file = 'sea.toml'"), "lies in the project"),
        (wifi("password_file = false, access_point = true"), "needs a fixed `address`"),
        (tunnel("private_key_file = '../../short', listen_port = 1"), "as `wg genkey` prints it"),
        (keyed("listen_port = 1").replace(KEY, &KEY[1..]), "as `wg pubkey` prints it"),
        (keyed("listen_port = 1").replace("AAEC", "BBEC"), "is in the manifest too"),
        (keyed("mtu = 1400"), "needs an `endpoint`"),
        (keyed("endpoint = 'a;b:1'"), "HOST:PORT"),
        (keyed("listen_port = 1, routes = ['0.0.0.0/0']"), "a prefix of 8 to 32 bits"),
        (
            "network.p.ppp = { device = '/dev/ttyUSB2', apn = \"x'; reboot\" }".to_owned(),
            "letters, digits",
        ),
        (
            "network.eth0.ppp = { device = '/dev/ttyUSB2', apn = 'x' }".to_owned(),
            "does not go with `ppp`",
        ),
        ("network.eth0.gateway = '10.0.0.1'".to_owned(), "does not go with `address = \"dhcp\"`"),
        ("network.eth0.address = 'DHCP'".to_owned(), "or \"dhcp\""),
        ("services.wifi = true".to_owned(), "it runs for each link"),
        ("services.ssh = true".to_owned(), "did you mean `sshd`?"),
    ] {
        let said = boat(&line).fails(CHECK);
        said.has(words).lacks("s3cr3t");
        assert!(said.0.contains("sea.toml:3:") || line.contains("eth0.ppp"), "{}", said.0);
    }
}

#[test]
fn each_kind_of_key_that_ssh_keygen_makes_is_taken_and_a_malformed_one_is_not() {
    let project = boat("");
    let with = |key: &str| {
        project.write(
            "vehicles/sea.toml",
            format!(
                "extends = 'boat'\nboard = 'pm6100'\nservices.sshd.authorized_keys = [\n{key:?}]"
            ),
        )
    };
    for kind in ["ed25519", "ecdsa", "rsa"] {
        let mut keygen = Command::new("ssh-keygen");
        succeed(
            keygen
                .args(["-q", "-N", "", "-C", "it's me, $HOME", "-t", kind, "-f", kind])
                .current_dir(project.scratch.path()),
        );
        let public = project.read(&format!("../{kind}.pub"));
        with(&public).ok(CHECK);
        with(&public[..public.find(" it's").unwrap() - 4])
            .fails(CHECK)
            .has("cut short or damaged")
            .has("sea.toml:4:");
    }
    boat("services.sshd.lab_key = false").ok(CHECK).has("no key can log in").has("sea.toml:3:");
    with(&project.read("../ed25519")).fails(CHECK).has("it is a private key");
    with("~/.ssh/id_ed25519.pub").fails(CHECK).has("malformed key").has("ssh-ed25519");
}

#[test]
fn a_secret_is_in_the_image_and_in_no_cache_log_or_listing() {
    const SECRET: &str = "a password that nothing else has";
    let project = toy_with_disk();
    project.write("../token", SECRET).append(TOY, "secrets.token = '../../token'");
    project.ok(BUILD).lacks(SECRET);
    assert_eq!(project.packed("toy", "/etc/secrets/private/token"), SECRET.as_bytes());
    project
        .listing("toy")
        .has("drwx------ 1 0 0 0 Jan 1 1970 etc/secrets/private\n")
        .has("-rw------- 1 0 0 32 ");
    project.ok(&["show", "toy"]).lacks(SECRET);
    project.ok(&["sources", "toy"]);
    for folder in [project.cache.clone().unwrap(), project.path("out/sources")] {
        for path in files::list(&folder)
            .unwrap()
            .into_iter()
            .map(|name| folder.join(name))
            .filter(|path| path.is_file())
        {
            let plain = duct::cmd!("gzip", "-dcf", &path)
                .stdout_capture()
                .unchecked()
                .run()
                .unwrap()
                .stdout;
            assert!(!String::from_utf8_lossy(&plain).contains(SECRET), "{path:?}");
        }
    }
    let before = project.read("out/toy/build.json");
    project.ok(BUILD).has("up to date");
    project.edit_unseen("../token", "nothing", "NOTHING");
    project.ok(BUILD);
    assert_ne!(project.read("out/toy/build.json"), before);
    fs::remove_file(project.path("../token")).unwrap();
    project.ok(&["show", "toy"]);
}
