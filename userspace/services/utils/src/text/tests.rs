//! Seeded property tests. Where the standard library has a parser, it is the reference.

use super::{address, date, frame, mode, number};
use fastrand::Rng;
use std::net::Ipv4Addr;
use std::time::Duration;
use vehicle_sys::can::Frame;

fn cases(check: impl Fn(&mut Rng)) {
    let mut rng = Rng::with_seed(2009);
    (0..3000).for_each(|_| check(&mut rng));
}

/// Makes up to two typing errors, so that most texts lie close to the edge of a grammar.
fn mistype(rng: &mut Rng, text: &str) -> String {
    let mut text = text.to_owned();
    for _ in 0..rng.usize(..3) {
        let at = rng.usize(..=text.len());
        let end = (at + rng.usize(..2)).min(text.len());
        let typed = rng.choice(b"0012359AfRx.#/:-+ ".map(char::from)).filter(|_| rng.bool());
        text.replace_range(at..end, &typed.map(String::from).unwrap_or_default());
    }
    text
}

fn any_frame(rng: &mut Rng) -> Frame {
    let extended = rng.bool();
    let id = rng.u32(..if extended { 1 << 29 } else { 1 << 11 });
    let data = &rng.u64(..).to_le_bytes()[..rng.usize(..=8)];
    match rng.u8(..5) {
        0 => Frame::remote(id, extended, data.len()).unwrap(),
        _ => Frame::new(id, extended, data).unwrap(),
    }
}

#[test]
fn frames_survive_the_trip_through_text() {
    cases(|rng| {
        let original = any_frame(rng);
        let text = String::from_utf8(frame::compact(&original)).unwrap();
        assert_eq!(frame::parse(text.as_bytes()), Some(original));
        let typed = mistype(rng, &text);
        if let Some(read) = frame::parse(typed.as_bytes()).filter(|read| !read.is_remote()) {
            assert_eq!(frame::compact(&read), typed.replace('.', "").to_uppercase().as_bytes());
        }
    });
}

#[test]
fn frames_look_as_in_can_utils() {
    for (text, shown) in [
        ("123#de.ad.BE.EF", "123   [4]  DE AD BE EF"),
        ("00000123#01", "00000123   [1]  01"),
        ("7FF#", "7FF   [0] "),
        ("123#R3", "123   [3]  remote request"),
    ] {
        assert_eq!(frame::spaced(&frame::parse(text.as_bytes()).unwrap()), shown.as_bytes());
    }
    for text in ["123", "12#00", "800#", "20000000#", "123#0", "123#R9", "123#000000000000000000"] {
        assert_eq!(frame::parse(text.as_bytes()), None, "{text}");
    }
}

#[test]
fn addresses_are_read_as_the_standard_library_reads_them() {
    cases(|rng| {
        let original = Ipv4Addr::from(rng.u32(..));
        assert_eq!(address::format(original), original.to_string().as_bytes());
        let typed = mistype(rng, &original.to_string());
        assert_eq!(address::parse(typed.as_bytes()), typed.parse().ok(), "{typed}");
    });
}

#[test]
fn a_prefix_is_the_count_of_a_netmasks_leading_ones() {
    for prefix in 0..=32 {
        let text = format!("10.0.0.1/{prefix}");
        let mask = address::parse_with_prefix(text.as_bytes()).unwrap().1.unwrap();
        assert_eq!((mask.to_bits().leading_ones(), mask.to_bits().count_ones()), (prefix, prefix));
        assert_eq!(address::parse_netmask(&address::format(mask)), Some(mask));
    }
    assert_eq!(address::parse_with_prefix(b"10.0.0.1/33"), None);
    assert_eq!(address::parse_with_prefix(b"10.0.0.1/"), None);
}

#[test]
fn numbers_are_read_as_the_standard_library_reads_them() {
    cases(|rng| {
        let text = rng.i32(..).to_string();
        let typed = mistype(rng, &text);
        assert_eq!(number::signed(typed.as_bytes()), typed.parse().ok(), "{typed}");
    });
}

#[test]
fn durations_agree_with_floating_point() {
    cases(|rng| {
        let text = format!("{}.{:03}", rng.u8(..), rng.u16(..1000));
        let typed = mistype(rng, &text);
        let (suffix, unit) =
            rng.choice([("", 1.0), ("s", 1.0), ("m", 60.0), ("d", 86400.0)]).unwrap();
        let read = number::duration(format!("{typed}{suffix}").as_bytes());
        match typed.parse::<f64>().ok().filter(|_| !typed.starts_with(['+', '-'])) {
            Some(count) => assert!((read.unwrap().as_secs_f64() / unit - count).abs() < 1e-6),
            None => assert_eq!(read, None, "{typed}"),
        }
    });
    assert_eq!(number::duration(b"."), None);
    assert_eq!(number::duration(b".0000000019"), Some(Duration::from_nanos(1)));
}

#[test]
fn dates_survive_the_trip_through_text() {
    let show = |seconds: u32| {
        let text = date::format(Duration::from_secs(seconds.into()), b"%F %T");
        String::from_utf8(text.unwrap()).unwrap()
    };
    cases(|rng| {
        let seconds = rng.u32(..);
        assert_eq!(date::parse(show(seconds).as_bytes()), Some(seconds));
        let typed = mistype(rng, &show(seconds));
        if let Some(read) = date::parse(typed.as_bytes()) {
            assert!(show(read).starts_with(&typed), "{typed}");
        }
    });
    assert_eq!(date::parse(b"2106-02-07T06:28:15Z"), Some(u32::MAX));
    for text in ["2106-02-07 06:28:16", "2100-02-29", "1969-12-31", "2024-00-10", "9999-12-31"] {
        assert_eq!(date::parse(text.as_bytes()), None, "{text}");
    }
}

#[test]
fn a_mode_as_ls_shows_it_sets_the_same_permissions() {
    cases(|rng| {
        let wanted = rng.u32(..=0o7777);
        let shown = String::from_utf8(mode::format(wanted).into()).unwrap();
        let shown = [&shown[..3], &shown[3..6], &shown[6..]].map(|class| {
            class.replace('-', "").replace('s', "xs").replace('t', "xt").to_lowercase()
        });
        let symbolic = format!("u={},g={},o={}", shown[0], shown[1], shown[2]);
        for text in [symbolic, format!("{wanted:o}")] {
            assert_eq!(mode::apply(text.as_bytes(), rng.u32(..=0o7777), false, 0o22), Some(wanted));
        }
    });
    for text in ["", "u", "8", "17777", "u+x,", "z+x", "u+q"] {
        assert_eq!(mode::apply(text.as_bytes(), 0, false, 0), None, "{text}");
    }
}
