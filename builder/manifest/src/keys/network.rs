//! The keys of the tables in a vehicle's `[network.NAME]`.

use super::*;

pub const WIFI: &[Key] = &[
    key("ssid", Text, "The network's name"),
    key(
        "password_file",
        OrOff(&Text),
        "The [secret file](network.md#secrets) with its WPA2 password, or `false` for an open network",
    ),
    key(
        "country",
        Text,
        "Whose radio rules hold, such as `\"PT\"`, if not those for all the world",
    ),
    switch("access_point", false, "Whether the vehicle offers the network, instead of joining it"),
    key(
        "channel",
        Integer(1, 165),
        "An access point's channel: 1 to 13, or one of 36 to 48 and 149 to 165",
    )
    .or_integer(6),
];

pub const PPP: &[Key] = &[
    key("device", Text, "The modem's serial port, such as `\"/dev/ttyUSB2\"`"),
    key("baud", Integer(1200, 4_000_000), "Its speed").or_integer(115_200),
    key(
        "apn",
        OrOff(&Text),
        "The carrier's access point name, or `false` for a line with no modem",
    ),
    key("user", Text, "The name to log in with, by PAP or CHAP"),
    key("password_file", OrOff(&Text), "The secret file with the password"),
];

pub const WIREGUARD: &[Key] = &[
    key("private_key_file", Text, "The secret file with the vehicle's key, from `wg genkey`"),
    key("peer_key", Text, "The public key of the other end"),
    key("endpoint", OrOff(&Text), "Where the other end listens, as `\"HOST:PORT\"`"),
    key(
        "listen_port",
        Integer(1, 65_535),
        "The UDP port at which the vehicle listens, if the other end calls",
    ),
    key("routes", TEXTS, "Networks behind the other end, beside the link's own"),
    key("preshared_key_file", OrOff(&Text), "A secret file from `wg genpsk`, which both ends have"),
    key(
        "keepalive_s",
        Integer(0, 3600),
        "How often to send something, so that a NAT stays open; 0 for never",
    )
    .or_integer(25),
    key("mtu", Integer(576, 9000), "The largest packet. The default fits LTE").or_integer(1280),
];
