//! Users' text files, however they were saved, and places in them.

use std::fmt::{self, Display};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{Error, Result, files};

/// The largest manifest, fragment or template, in bytes.
pub const MAX_TEXT_BYTES: u64 = 1 << 20;

#[derive(Debug)]
pub struct Text {
    pub path: PathBuf,
    /// The path as messages show it.
    pub name: String,
    /// UTF-8 with LF line ends and no byte-order mark.
    pub content: String,
}

impl Text {
    /// Reads UTF-8 or UTF-16, with any line ends. Messages show `path` relative to `base`.
    pub fn read(path: &Path, base: &Path) -> Result<Arc<Self>> {
        Self::decode(path, base, &files::read_limited(path, MAX_TEXT_BYTES)?)
    }

    /// The same for bytes that have been read already.
    pub fn decode(path: &Path, base: &Path, bytes: &[u8]) -> Result<Arc<Self>> {
        match decode(bytes) {
            Ok(content) => Ok(Self::new(path, base, content)),
            Err(valid) => {
                let start = valid.len();
                let text = Self::new(path, base, valid + "\u{fffd}");
                Err(text
                    .place(start..text.content.len())
                    .error("this file is neither UTF-8 nor UTF-16")
                    .note("it may be in a legacy code page; save it as UTF-8"))
            }
        }
    }

    pub fn new(path: &Path, base: &Path, content: String) -> Arc<Self> {
        let name = path.strip_prefix(base).unwrap_or(path).display().to_string();
        Arc::new(Self { path: path.to_owned(), name, content })
    }

    pub fn place(self: &Arc<Self>, span: Range<usize>) -> Place {
        Place { text: Arc::clone(self), span }
    }

    /// Each line, without its end, and its place.
    pub fn lines(self: &Arc<Self>) -> impl Iterator<Item = (&str, Place)> {
        let mut next = 0;
        self.content.split_inclusive('\n').map(move |whole| {
            let (start, line) = (next, whole.trim_end_matches(['\n', '\r']));
            next += whole.len();
            (line, self.place(start..start + line.len()))
        })
    }
}

/// The text of `bytes`, or else as much of it as comes before the first invalid character.
fn decode(bytes: &[u8]) -> Result<String, String> {
    let clean =
        |text: &str| text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    // With no byte-order mark, the zero half of a leading ASCII character gives UTF-16 away.
    let unit: fn([u8; 2]) -> u16 = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => u16::from_be_bytes,
        _ => {
            return str::from_utf8(bytes)
                .map(clean)
                .map_err(|cause| clean(&String::from_utf8_lossy(&bytes[..cause.valid_up_to()])));
        }
    };
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::new();
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(decoded.map_err(|_| clean(&text))?);
    }
    if odd.is_empty() { Ok(clean(&text)) } else { Err(clean(&text)) }
}

/// A range of bytes in a text. It displays as `FILE:LINE`.
#[derive(Clone)]
pub struct Place {
    pub text: Arc<Text>,
    span: Range<usize>,
}

impl Place {
    /// How many bytes of the text come before it.
    pub fn offset(&self) -> usize {
        self.span.start
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).at(self)
    }

    /// The folder against which a relative path written here is resolved.
    pub fn folder(&self) -> &Path {
        self.text.path.parent().unwrap_or(Path::new("."))
    }

    /// The span cut to its first line, and to whole characters inside the text.
    pub(crate) fn first_line_span(&self) -> Range<usize> {
        let content = &self.text.content;
        let floor = |at: usize| {
            (0..=at.min(content.len())).rfind(|&at| content.is_char_boundary(at)).unwrap_or(0)
        };
        let start = floor(self.span.start);
        let end = floor(self.span.end).max(start);
        start..content[start..end].find('\n').map_or(end, |length| start + length)
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let before = &self.text.content[..self.first_line_span().start];
        write!(f, "{}:{}", self.text.name, before.matches('\n').count() + 1)
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}
