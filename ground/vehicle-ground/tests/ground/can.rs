//! `can`, on recordings that are made here. The system tests have a live vehicle's.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::process::Command;

use vehicle_ground::can::{Frame, candump};
use vehicle_log::can::Frame as Record;

use crate::support::{Desk, assert_has, mutate};

const LOG: &str = "(1745600961.335462) can0 11FC1063#003DFFFF02000100\n\
    (1745600961.400000) vcan1 123#\n(1745600962.000001) can0 00000123#R4\n\
    (1745600962.500000) can0 7FF#R\n(1745600963.000000) can0 20000040#0000000000000000\n";

const DBC: &str = "VERSION \"\"\n\nNS_ :\n\nBS_:\n\nBU_: A\n\nBO_ 496 Mixed: 8 A\n \
    SG_ Kind M : 7|1@0+ (1,0) [0|0] \"\" A\n SG_ Radius m1 : 6|6@0+ (0.1,0) [0|5] \"m\" A\n \
    SG_ Count m0 : 1|6@1+ (1,0) [0|0] \"\" A\n \
    SG_ Heat : 0|12@0- (0.01,250) [229.52|270.47] \"°C\" A\n SG_ Real : 32|32@1- (1,0) [0|0] \"\" A\n\n\
    VAL_ 496 Kind 0 \"Off\" 1 \"On\" ;\nSIG_VALTYPE_ 496 Real : 1;\n";

fn random_frame(rng: &mut fastrand::Rng) -> Frame {
    let flags = rng.u8(..4);
    let length = rng.u8(..=8);
    Frame {
        time: rng.i64(0..1 << 52),
        interface: format!("can{}", rng.u8(..)),
        id: rng.u32(..if flags & Record::EXTENDED == 0 { 1 << 11 } else { 1 << 29 }),
        data: (0..length).filter(|_| flags & Record::REMOTE == 0).map(|_| rng.u8(..)).collect(),
        flags,
        length,
    }
}

#[test]
fn any_frame_survives_both_formats_and_no_line_panics() {
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..3000 {
        let frame = random_frame(&mut rng);
        for line in [candump::log_line(&frame), candump::text_line(&frame)] {
            assert_eq!(candump::parse(&line), Ok((frame.clone(), true)), "{line}");
            let mangled = String::from_utf8_lossy(&mutate(&mut rng, line.as_bytes())).into_owned();
            if let Ok((other, _)) = candump::parse(&mangled) {
                assert_eq!(candump::parse(&candump::log_line(&other)), Ok((other, true)));
            }
        }
    }
}

#[test]
fn a_log_goes_through_every_format_unchanged_however_it_was_saved() {
    let desk = Desk::new();
    let windows = format!("\u{feff}{}", LOG.replace('\n', " R\r\n"));
    desk.write("in.log", windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    desk.passes("can convert in.log box.gz");
    desk.passes("can convert box.gz screen.txt");
    desk.passes("can convert screen.txt out.log");
    assert_eq!(desk.read("out.log"), LOG);
    assert_has(
        &desk.passes("log csv box.gz --record frame"),
        "can0,301731939,1,8,x003DFFFF02000100\n",
    );
    assert_eq!(
        desk.passes("can show box.gz -L --filter 100:700"),
        "(1745600961.400000) vcan1 123#\n"
    );
}

#[test]
fn can_utils_reads_the_log_and_what_it_prints_is_read() {
    let desk = Desk::new();
    desk.write("in.log", LOG);
    desk.passes("can convert in.log out.log");
    let input = std::fs::File::open(desk.path("out.log")).unwrap();
    desk.write("long", Command::new("log2long").stdin(input).output().unwrap().stdout);
    assert_eq!(desk.passes("can show long -L"), LOG);
}

#[test]
fn a_bad_line_is_named_and_nothing_is_lost() {
    let desk = Desk::new();
    desk.write("out.log", "older");
    for (line, cause) in [
        ("(1.0) can0 123##1AA", "CAN FD"),
        ("(1.0) can0 800#AA", "an identifier has"),
        ("(1.0) can0 123#ABC", "0 to 8 bytes"),
        ("can0 123 [2] AA", "0 to 8 bytes"),
        ("(noon) can0 123#AA", "this time"),
        ("hello", "neither of candump's"),
    ] {
        desk.write("in.log", format!("{LOG}{line}\n"));
        desk.fails("can convert in.log out.log --force", cause);
        desk.fails("can convert in.log out.log --force", "in.log:6");
    }
    assert_eq!(desk.read("out.log"), "older");
    desk.write("in.log", format!("{LOG}(17456"));
    assert_has(&desk.passes("can convert in.log out.log --force"), "cut short");
    desk.fails("can convert in.log out.log", "exists already");
    desk.fails("can convert in.log ./in.log", "is an input");
    desk.fails("can convert in.log out.asc", "tells no format");
    desk.fails("can replay delfimx in.log", "give --mission");
}

#[test]
fn a_dbc_file_decodes_both_byte_orders_multiplexers_names_and_floats() {
    let desk = Desk::new();
    desk.write(
        "in.log",
        "(1.0) can0 1F0#C006E0000000C03F\n(2.0) can0 1F0#0BFF\n(3.0) can0 1F1#00\n",
    );
    desk.write("m.dbc", encoding_rs::WINDOWS_1252.encode(&DBC.replace('\n', "\r\n")).0);
    let shown = desk.passes("can show in.log --dbc m.dbc");
    assert_has(&shown, "Mixed Kind=\"On\" Radius=3.2m Heat=250.55°C Real=1.5\n");
    assert_has(&shown, "Mixed Kind=\"Off\" Count=5 Heat=? Real=?\n");
    assert!(shown.ends_with("1F1   [1]  00\n"));
    desk.write("m.dbc", DBC.replace("6|6@0+", "6,6"));
    desk.fails("can show in.log --dbc m.dbc", "m.dbc:11");
}

#[test]
fn watching_tells_of_losses_refusals_and_other_protocols() {
    let ok = "< hi >< ok >< ok >< ok >";
    for (script, cause) in [
        (format!("{ok}< frame 123 1.000002 AB >< lost 7 >"), "too slow for 7 frames"),
        (format!("{ok}< frame 123 1.0 ABC >"), "not the socketcand protocol"),
        ("< error this address may not connect >".to_owned(), "says: this address may not"),
        ("220 FTP\r\n".repeat(40), "not the socketcand protocol"),
    ] {
        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = server.local_addr().unwrap();
        let desk = Desk::new();
        let running =
            desk.start(&format!("can watch delfimx --host {address} --filter 123 --timeout 1"));
        let mut stream = server.accept().unwrap().0;
        stream.write_all(script.as_bytes()).unwrap();
        let mut asked = String::new();
        let _ = stream.read_to_string(&mut asked);
        assert_has(&running.ends_with(1), cause);
        assert_eq!(asked.contains("< accept 123 1FFFFFFF >< rawmode >"), script.starts_with(ok));
    }
}
