//! The radio link, between two guests.

use std::sync::atomic::Ordering::SeqCst;

use crate::boat;
use crate::common::radio::{AT_SEA, PING, Radio};
use crate::common::succeed;

const CARRIER_RECIPE: &str = "source.path = 'src'\nbuild = { kind = 'make', make = [['carrier']] }\n\
    install.'/bin/carrier'.from = 'carrier'";
/// Drops the carrier for two seconds. In loopback mode a 16550 takes it from its OUT2 pin.
const CARRIER: &str = r#"
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>
int main(void)
{
	int port = open("/dev/ttyS1", O_RDWR | O_NONBLOCK | O_NOCTTY), loop = 0x8000, out2 = 0x4000;
	return ioctl(port, TIOCMBIS, &loop) || ioctl(port, TIOCMBIC, &out2) || sleep(2) ||
	       ioctl(port, TIOCMBIS, &out2) || ioctl(port, TIOCMBIC, &loop);
}
"#;

#[test]
fn an_update_crosses_the_radio_which_recovers_from_faults() {
    let project = boat("");
    project
        .write("recipes/carrier/recipe.toml", CARRIER_RECIPE)
        .write("recipes/carrier/src/carrier.c", CARRIER);
    project.rebuild(&format!("{AT_SEA}packages.carrier = true"));
    let Radio { mut boat, ground, compressed } = Radio::connect(&project, 7000.0);

    let build = project.rebuild(&format!("{AT_SEA}packages.carrier = true\nversion = 2"));
    succeed(&mut ground.remote(&project, &["push"])).has(&format!("runs build {build} in slot b"));
    assert!(compressed.load(SeqCst) > 10);

    boat.ready();
    boat.sh(&format!("carrier; {PING}; ifconfig sl0 down; {PING}"));
    boat.sh("cat /log/*/slipd/*").has("carrier lost").has("carrier back after").has("trying again");
}
