//! The lines that pass between the FTP server and the updater.

use vehicle_update::handover::{self, Verdict};

#[test]
fn a_request_names_an_upload_and_nothing_else() {
    assert_eq!(handover::request(b"an image"), b"an image\n");
    assert_eq!(handover::parse_request(b"an image\n").unwrap(), b"/update/an image");
    for line in ["status\n", "limit\n", "../init\n", "cut short"] {
        assert_eq!(handover::parse_request(line.as_bytes()), None, "{line}");
    }
}

#[test]
fn a_verdict_is_one_of_two_words_and_a_message() {
    for (is_installed, line) in [(true, "ok Two words"), (false, "no Two words")] {
        let verdict = Verdict { is_installed, message: b"Two words" };
        assert_eq!(verdict.to_line(), format!("{line}\n").as_bytes());
        assert_eq!(Verdict::parse(line.as_bytes()), Some(verdict));
    }
    for line in ["", "okay", "OK then", " ok"] {
        assert_eq!(Verdict::parse(line.as_bytes()), None, "{line}");
    }
}

#[test]
fn the_limit_is_a_line_of_digits() {
    assert_eq!(handover::limit_text(5_000_000_000), b"5000000000\n");
    assert_eq!(handover::parse_limit(b"5000000000\n"), Some(5_000_000_000));
    assert_eq!((handover::parse_limit(b""), handover::parse_limit(b"-1\n")), (None, None));
}
