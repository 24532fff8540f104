//! From a file's bytes to text with LF line ends, however it was saved.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// The encoding that an XML declaration names.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration =
        bytes.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let label = rest.split(['"', '\'']).nth(1)?;
    // A declaration that could be read as ASCII is wrong if it says UTF-16.
    Encoding::for_label_no_replacement(label.as_bytes()).map(Encoding::output_encoding)
}

pub fn decode(bytes: &[u8], notes: &mut Vec<String>) -> String {
    // With no byte-order mark, the zero half of a leading ASCII character gives UTF-16 away.
    let unmarked = match bytes {
        [1..=0x7f, 0, ..] => UTF_16LE,
        [0, 1..=0x7f, ..] => UTF_16BE,
        _ => declared(bytes).unwrap_or(UTF_8),
    };
    let (text, encoding, is_damaged) = unmarked.decode(bytes);
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    // A replaced character makes a number fail to parse, so only names can suffer from it.
    if let Some((before, _)) = text.split_once('\u{fffd}').filter(|_| is_damaged) {
        let line = before.matches('\n').count() + 1;
        notes.push(format!(
            "line {line} is not valid {}, which affects no position",
            encoding.name()
        ));
    }
    text
}
