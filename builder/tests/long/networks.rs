//! A boat's links, against a shore station that runs Debian's own dnsmasq, chrony, pppd and zeroconf.

use std::net::TcpStream;
use std::process::{Command, Stdio};

use vehicle_testing::ReservedPort;

use crate::common::aboard::Aboard;
use crate::common::today::{assert_openssh_works, project_of};
use crate::common::{Project, checkout, expect_status, succeed, terminate, wait_until};

/// With these, all the PCs here have one kernel.
const KERNEL: &str = "kernel.config = { CONFIG_WIRELESS = 'y', CONFIG_WLAN = 'y', CONFIG_CFG80211 = 'y', \
    CONFIG_MAC80211 = 'y', CONFIG_MAC80211_RC_MINSTREL = 'y', CONFIG_CFG80211_CERTIFICATION_ONUS = 'y', \
    CONFIG_MAC80211_HWSIM = 'y', CONFIG_PPP = 'y', CONFIG_PPP_ASYNC = 'y', CONFIG_WIREGUARD = 'y' }\n";

/// A private key in a file beside the project, and its public key.
fn wireguard_key(project: &Project) -> String {
    let script = "openssl genpkey -algorithm x25519 >pem; openssl pkey -in pem -outform der | tail -c 32 | base64 >wg; \
        openssl pkey -in pem -pubout -outform der | tail -c 32 | base64";
    succeed(Command::new("sh").args(["-ec", script]).current_dir(project.scratch.path()))
        .0
        .trim()
        .to_owned()
}

/// The same command, with another back end for one of its cards.
fn rewired(command: &Command, card: &str, back_end: &str) -> Command {
    let mut rewired = Command::new(command.get_program());
    let mut words =
        Vec::from_iter(command.get_args().map(|word| word.to_str().unwrap().to_owned()));
    let at = words.iter().position(|word| word.starts_with(&format!("user,id={card},"))).unwrap();
    words[at] = format!("socket,id={card},{back_end}");
    rewired.args(words);
    rewired
}

fn until(aboard: &mut Aboard, condition: &str) {
    let give_up = "[ $((tries += 1)) -lt 30 ] || { wg; ifconfig; /lib/network/ip route; exit 1; }";
    aboard.sh(&format!("until {{ {condition}; }} >/dev/null 2>&1; do {give_up}; sleep 1.5; done"));
}

#[test]
fn a_client_joins_an_access_point_by_wpa2_and_one_with_another_password_does_not() {
    let project = project_of("boat", "pc-x86_64");
    project
        .write("../right", "\u{feff}a \"quoted\" #pass $word\\\r\n")
        .write("../wrong", "another password");
    let link = |name: &str, address: &str, file: &str, more: &str| {
        format!(
            "network.{name} = {{ address = '{address}', wifi = {{ ssid = \"São \\\"Pedro\\\"\", password_file = '../../{file}'{more} }} }}\n"
        )
    };
    let access_point = link(
        "wlan0",
        "10.9.0.1/24",
        "right",
        ", access_point = true, channel = 13, country = 'PT'",
    );
    let links = [
        access_point.replace("address", "dhcp_server = true, address"),
        link("wlan1", "dhcp", "right", ""),
        link("wlan2", "dhcp", "wrong", ""),
    ];
    project.equip(&format!(
        "{KERNEL}kernel.cmdline = 'quiet mac80211_hwsim.radios=3'\n{}",
        links.concat()
    ));
    let mut aboard = Aboard::boot(&project, None);
    // DHCP's raw sockets do not take the short way through the loopback interface.
    until(&mut aboard, "ifconfig wlan1 | grep 10.9.0.");
    aboard
        .sh("wpa_cli -i wlan1 status")
        .has("key_mgmt=WPA2-PSK")
        .has("pairwise_cipher=CCMP")
        .has("freq=2472");
    until(&mut aboard, "wpa_cli -i wlan2 list_networks | grep TEMP-DISABLED");
    aboard.sh("ifconfig wlan2").lacks("10.9.0.");
    aboard.sh("ps; cat /run/services.log /init 2>/dev/null; :").lacks("#pass");
    assert!(!aboard.guest.log().contains("#pass"));
}

/// It has the address 10.99.0.1 on all its links, lends addresses on eth1, and plays a modem on ttyS1.
const SHORE: &str = r#"
debian.packages = ["dnsmasq-base", "chrony", "ppp", "python3-zeroconf"]
network.eth1.address = "10.7.0.1/24"
files."/etc/ppp/chap-secrets".text = "sardine * \"open sesame\" *\n"
files."/etc/chrony/chrony.conf".text = "local stratum 3\nallow all\n"
[services]
autopilot = false
mdnsd = false
model = false
dnsmasq.command = """ifconfig lo:1 10.99.0.1/32 up; exec dnsmasq -d -C /dev/null -l /tmp/leases --no-resolv \
--host-record=shore.test,10.99.0.1 --dhcp-range=10.7.0.50,10.7.0.59"""
chrony.command = ["chronyd", "-d", "-x", "-u", "root"]
modem.command = """exec pppd ttyS1 115200 nodetach local nocrtscts nolock noipv6 10.6.0.1:10.6.0.2 require-chap ms-dns 10.99.0.1 \
lcp-echo-interval 2 lcp-echo-failure 3 \
connect "chat -t 900 AT OK 'CGDCONT=1,\\"IP\\",\\"sea.example\\"' OK 'ATD*99#' CONNECT" """
"#;

const FIND_BOAT: &str = "python3 -c \"import socket, time, zeroconf as z; \
    c = z.Zeroconf(['10.7.0.1'], ip_version=z.IPVersion.V4Only); q = z.DNSOutgoing(0); \
    q.add_question(z.DNSQuestion('boat.local.', 1, 1)); [(c.send(q), time.sleep(1)) for _ in range(5)]; \
    print([socket.inet_ntoa(r.address) for r in c.cache.entries_with_name('boat.local.') if r.type == 1])\"";

#[test]
fn a_boat_is_found_updated_through_wireguard_and_falls_back_to_its_modem() {
    let (boat, shore) = (project_of("boat", "pc-x86_64"), project_of("boat", "pc-x86_64"));
    let tunnel = |address: &str, peer: &Project, rest: &str| {
        let keys = format!("private_key_file = '../../wg', peer_key = '{}'", wireguard_key(peer));
        format!("network.wg0 = {{ address = '{address}/24', wireguard = {{ {keys}, {rest} }} }}\n")
    };
    let at_sea = format!(
        "{KERNEL}{}services.ntpd.servers = ['shore.test']\nservices.ftpd.listen = '127.0.0.1'\n\
         network.ppp0.ppp = {{ device = '/dev/ttyS1', apn = 'sea.example', user = 'sardine', password_file = '../../ppp' }}\n",
        tunnel("10.8.0.2", &shore, "endpoint = 'shore.test:51820', keepalive_s = 2")
    );
    let ashore = format!("{KERNEL}{}{SHORE}", tunnel("10.8.0.1", &boat, "listen_port = 51820"));
    boat.write("../ppp", "open sesame\n").equip(&at_sea);
    shore.equip(&ashore);

    let (wire, serial) = (ReservedPort::any(), shore.path("modem").display().to_string());
    let mut station = Aboard::boot_with(&shore, |machine| {
        machine.memory_mb *= 2;
        machine.radio = format!("unix:{serial},server=on,wait=off");
        rewired(&machine.command("stdio"), "net1", &format!("listen=127.0.0.1:{}", wire.number()))
    });
    let card = boat.card();
    let mut aboard = Aboard::boot_with(&boat, |machine| {
        (machine.disk, machine.from_disk) = (Some(card), true);
        machine.radio = format!("unix:{serial}");
        let mut command = rewired(
            &machine.command("stdio"),
            "net0",
            &format!("connect=127.0.0.1:{}", wire.number()),
        );
        // Its clock's battery is flat.
        command.args(["-rtc", "base=2001-01-01"]);
        command
    });
    until(&mut aboard, "ping -c 1 -W 1 10.8.0.1");
    aboard
        .sh("nslookup -type=a shore.test; cat /etc/resolv.conf")
        .has("Address: 10.99.0.1")
        .has("nameserver 10.7.0.1");
    until(&mut aboard, "ping -c 1 -W 1 10.6.0.1");
    until(&mut aboard, "[ $(date +%Y) -gt 2020 ]");
    station.sh(FIND_BOAT).has("['10.7.0.5");

    // The lab's computer reaches the tunnel through the station.
    let near = ReservedPort::any();
    let mut forward = station.openssh(&shore, "ssh");
    let mut forward = forward
        .args(["-N", "-L", &format!("127.0.0.1:{}:10.8.0.2:22", near.number()), "boat"])
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    wait_until("ssh listens", || TcpStream::connect(("127.0.0.1", near.number())).is_ok());
    aboard.sh("date -s \"$(date '+%F %T')\"");
    let build = boat.rebuild(&format!("{at_sea}files.'/etc/motd'.text = 'new'"));
    let pushed = boat
        .command(&["push", "boat", "--host", &format!("127.0.0.1:{}", near.number())])
        .output()
        .unwrap();
    terminate(&forward);
    forward.wait().unwrap();
    expect_status(pushed, 0).has(&format!("runs build {build} in slot b"));
    aboard.ready();

    // The boat's cable stays in, so only its pings can tell.
    let best = "/lib/network/ip route get 10.99.0.1 | grep 'dev";
    until(&mut aboard, &format!("{best} eth0' && ping -c 1 -W 1 10.6.0.1"));
    for (is_up, link, server) in [(false, "ppp0", "10.99.0.1"), (true, "eth0", "10.7.0.1")] {
        station.sh(&format!("ifconfig eth1 {}", if is_up { "up" } else { "down" }));
        until(&mut aboard, &format!("{best} {link}' && ping -c 1 -W 2 10.8.0.1"));
        assert!(aboard.sh("cat /etc/resolv.conf").0.starts_with(&format!("nameserver {server}")));
    }
}

#[test]
fn the_pm6100_has_ssh_and_dhcp_too() {
    let project = project_of("boat", "pm6100");
    project.equip("");
    project
        .ok(&["test", "boat"])
        .has("ok       network eth0")
        .has("ok       service sshd")
        .has(" 0 failed");
    assert_openssh_works(&project, &mut Aboard::boot(&project, None));
}

#[test]
fn the_manuals_wifi_and_modem_for_a_raspberry_pi_are_built() {
    let manual = std::fs::read_to_string(checkout().join("docs/network.md")).unwrap();
    let drivers = manual
        .split("```toml\n")
        .find(|text| text.contains("wifi-broadcom"))
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let links = "network.wlan0 = { address = 'dhcp', wifi = { ssid = 'lab', password_file = false } }\n\
        network.ppp0.ppp = { device = '/dev/ttyUSB2', apn = 'internet' }";
    let project = project_of("boat", "raspberry-pi");
    project.equip(&format!(
        "{}{links}",
        drivers.replace("\"wifi-broadcom\"", "'wifi-broadcom', 'lte-usb'")
    ));
    // Neither is there, and the vehicle does not wait for them.
    let mut aboard = Aboard::boot(&project, None);
    aboard
        .sh("ls /sys/bus/sdio/drivers /sys/bus/usb-serial/drivers; /etc/health")
        .has("brcmfmac")
        .has("option1");
    assert_openssh_works(&project, &mut aboard);
}

#[test]
fn a_raspberry_pi_has_ssh_and_dhcp_too() {
    let project = project_of("boat", "raspberry-pi");
    project.equip("");
    assert_openssh_works(&project, &mut Aboard::boot(&project, None));
}
