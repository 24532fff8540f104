//! From a file's bytes to text with LF line ends, however it was saved.

use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use vehicle_support::{Error, Result, Text};

use super::FORMATS;

/// To show an error takes about 100 bytes of memory for each line of the file.
const MAX_LINES: usize = 500_000;

/// The encoding that an XML declaration names.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration =
        bytes.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let label = rest.split(['"', '\'']).nth(1)?;
    // A declaration that could be read as ASCII is wrong if it says UTF-16.
    Encoding::for_label_no_replacement(label.as_bytes()).map(Encoding::output_encoding)
}

pub fn decode(path: &Path, bytes: &[u8], notes: &mut Vec<String>) -> Result<Arc<Text>> {
    // With no byte-order mark, the zero half of a leading ASCII character gives UTF-16 away.
    let unmarked = match bytes {
        [1..=0x7f, 0, ..] => UTF_16LE,
        [0, 1..=0x7f, ..] => UTF_16BE,
        _ => declared(bytes).unwrap_or(UTF_8),
    };
    let (text, encoding, is_damaged) = unmarked.decode(bytes);
    let mut text = clean(&text);
    // A wrong character makes a number fail to parse, so only names can suffer from it.
    if let Some((before, _)) = text.split_once('\u{fffd}').filter(|_| is_damaged) {
        let mut note =
            format!("line {} is not valid {}", before.matches('\n').count() + 1, encoding.name());
        // Excel saves CSV in the local code page, and most of those have the degree sign alike.
        if encoding == UTF_8 && Encoding::for_bom(bytes).is_none() {
            text = clean(&WINDOWS_1252.decode(bytes).0);
            note += ", so the file is taken as Windows-1252";
        }
        notes.push(note + "; names may come out wrong");
    }
    if let Some((before, _)) = text.split_once('\0') {
        let (name, line) = (path.display(), before.matches('\n').count() + 1);
        let error = Error::new(format!("{name} is not text, since line {line} has a NUL byte"));
        return Err(error.note(format!("{FORMATS}; save a workbook as CSV")));
    } else if text.trim().is_empty() {
        return Err(Error::new(format!("{} is empty", path.display())));
    } else if text.lines().nth(MAX_LINES).is_some() {
        return Err(Error::new(format!("{} has more than {MAX_LINES} lines", path.display())));
    }
    Ok(Text::new(path, Path::new(""), text))
}

/// Some old programs end a file with Ctrl-Z.
fn clean(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\n", "\n").replace('\r', "\n")
}
