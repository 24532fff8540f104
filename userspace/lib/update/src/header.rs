//! The signed front of an update file: what the update is for, and what it holds.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use ed25519_compact::{PublicKey, Signature};

use crate::{Digest, Reason, Span, from_hex, to_hex};

const MAGIC: &[u8] = b"VBUPDATE";
pub const FORMAT: u16 = 1;
/// The magic, the format and the length of the text.
const PREFIX_BYTES: usize = 12;
pub const MAX_TEXT_BYTES: usize = 3000;
pub const MAX_FRONT_BYTES: usize = PREFIX_BYTES + MAX_TEXT_BYTES + Signature::BYTES;

pub const PART_NAMES: [&str; 2] = ["kernel", "initcpio"];
/// The keys of the names that the vehicle and its board used to have, with spaces between them.
pub const FORMER_VEHICLES: &str = "former_vehicles";
pub const FORMER_BOARDS: &str = "former_boards";

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Encoding {
    #[default]
    Raw,
    Deflate,
    /// Deflated instructions that make the part out of the running one.
    Delta,
    /// The running part, unchanged.
    Same,
}

const ENCODINGS: [(Encoding, &str); 4] = [
    (Encoding::Raw, "raw"),
    (Encoding::Deflate, "deflate"),
    (Encoding::Delta, "delta"),
    (Encoding::Same, "same"),
];

/// The kernel or the archive.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Part {
    /// Its size and digest as it lies in a slot.
    pub bytes: u32,
    pub sha256: Digest,
    pub encoding: Encoding,
    /// Its size in the update file.
    pub packed_bytes: u32,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Header {
    pub vehicle: String,
    pub board: String,
    pub version: u32,
    pub build: String,
    pub cmdline: String,
    pub parts: [Part; 2],
    /// The digest of all that follows the signature.
    pub payload_sha256: Digest,
    /// If not empty, the update applies only while this build runs.
    pub base: String,
    pub require_ground: bool,
    pub downgrade: bool,
    /// Asks for `build`, which the idle slot already holds. There is no payload.
    pub rollback: bool,
}

/// A header's text as it was signed. It has the keys that [`Header`] has no field for.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct SignedText(Vec<u8>);

impl SignedText {
    pub fn value(&self, key: &str) -> Option<&[u8]> {
        value_in(&self.0, key)
    }

    /// Whether `word` is one of the words of a key's value.
    pub fn lists(&self, key: &str, word: &str) -> bool {
        let is_listed = |value: &[u8]| {
            value.split(|&byte| byte == b' ').any(|listed| listed == word.as_bytes())
        };
        self.value(key).is_some_and(is_listed)
    }
}

/// The size of the update file that begins with `front`, by its header, which is not verified.
pub fn claimed_size(front: &[u8]) -> Option<u32> {
    let &[.., low, high] = front.get(..PREFIX_BYTES).filter(|_| front.starts_with(MAGIC))? else {
        return None;
    };
    let end = PREFIX_BYTES + usize::from(u16::from_le_bytes([low, high]));
    let text = front.get(PREFIX_BYTES..end)?;
    PART_NAMES.iter().try_fold((end + Signature::BYTES) as u32, |size, name| {
        size.checked_add(number(value_in(text, name)?.rsplit(|&byte| byte == b' ').next()?)?)
    })
}

fn value_in<'a>(text: &'a [u8], key: &str) -> Option<&'a [u8]> {
    let mut lines = text.split(|&byte| byte == b'\n');
    lines.find_map(|line| line.strip_prefix(key.as_bytes())?.strip_prefix(b"="))
}

/// Why a file is not taken as an update.
#[derive(Debug, PartialEq, Eq)]
pub enum Fault {
    /// It may be taken later, so the upload is worth keeping.
    NotYet(Reason),
    Bad(Reason),
}

impl From<Reason> for Fault {
    fn from(reason: Reason) -> Self {
        Self::Bad(reason)
    }
}

impl Fault {
    pub fn reason(self) -> Reason {
        let (Self::NotYet(reason) | Self::Bad(reason)) = self;
        reason
    }
}

impl Header {
    /// Lines of `KEY=VALUE`. A reader passes over keys that it does not know.
    pub fn to_text(&self) -> String {
        let Self { vehicle, board, version, build, cmdline, base, .. } = self;
        let payload = to_hex(&self.payload_sha256);
        let mut text = format!(
            "vehicle={vehicle}\nboard={board}\nversion={version}\nbuild={build}\n\
             cmdline={cmdline}\npayload={payload}\nbase={base}\n"
        );
        for (name, Part { bytes, sha256, encoding, packed_bytes }) in
            PART_NAMES.iter().zip(&self.parts)
        {
            let encoding = ENCODINGS[*encoding as usize].1;
            text += &format!("{name}={bytes} {} {encoding} {packed_bytes}\n", to_hex(sha256));
        }
        for (is_set, line) in [
            (self.require_ground, "require_ground=true\n"),
            (self.downgrade, "downgrade=true\n"),
            (self.rollback, "rollback=true\n"),
        ] {
            text += if is_set { line } else { "" };
        }
        text
    }

    pub fn from_text(text: &[u8]) -> Option<Self> {
        let value = |key: &str| value_in(text, key);
        let string = |key: &str| {
            let printable = |&byte: &u8| matches!(byte, b' '..=b'~').then_some(char::from(byte));
            value(key)?.iter().map(printable).collect::<Option<String>>()
        };
        let flag = |key: &str| value(key) == Some(b"true");
        Some(Self {
            vehicle: string("vehicle")?,
            board: string("board")?,
            version: number(value("version")?)?,
            build: string("build")?,
            cmdline: string("cmdline")?,
            parts: [part(value(PART_NAMES[0])?)?, part(value(PART_NAMES[1])?)?],
            payload_sha256: from_hex(value("payload")?)?,
            base: string("base")?,
            require_ground: flag("require_ground"),
            downgrade: flag("downgrade"),
            rollback: flag("rollback"),
        })
    }

    /// The bytes that the signature covers, and follows.
    pub fn to_signed_bytes(&self) -> Vec<u8> {
        self.to_signed_bytes_with("")
    }

    /// The same, with more lines of `KEY=VALUE` after the header's own.
    pub fn to_signed_bytes_with(&self, lines: &str) -> Vec<u8> {
        let text = self.to_text() + lines;
        [MAGIC, &FORMAT.to_le_bytes(), &(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
    }

    /// Reads an update file, and gives its header and each part as it is packed. Nothing is
    /// believed before the signature is verified, unless there is no `key` to verify it with.
    pub fn open<'a>(file: Span<'a>, key: Option<&Digest>) -> Result<(Self, [Span<'a>; 2]), Fault> {
        Self::open_with_text(file, key).map(|(header, _, packed)| (header, packed))
    }

    /// As [`Self::open`], and gives the header's text too.
    pub fn open_with_text<'a>(
        file: Span<'a>,
        key: Option<&Digest>,
    ) -> Result<(Self, SignedText, [Span<'a>; 2]), Fault> {
        let mut buffer = [0; MAX_FRONT_BYTES];
        let front = { file }.take(&mut buffer)?;
        let bad = |reason: &str| Fault::Bad(reason.into());
        let cut = |of: &str| {
            Fault::NotYet(format!("the file is cut short: it has {} bytes{of}", file.length))
        };
        if !front.starts_with(MAGIC) && !MAGIC.starts_with(front) {
            return Err(bad("this is not a signed update file"));
        }
        let Some(&[.., f0, f1, l0, l1]) = front.get(..PREFIX_BYTES) else { return Err(cut("")) };
        let (format, length) =
            (u16::from_le_bytes([f0, f1]), usize::from(u16::from_le_bytes([l0, l1])));
        if format != FORMAT {
            return Err(Fault::Bad(format!(
                "the file has format {format}, and only {FORMAT} is known"
            )));
        } else if length > MAX_TEXT_BYTES {
            return Err(bad("the file's header is damaged"));
        }
        let (signed, rest) =
            front.split_at_checked(PREFIX_BYTES + length).ok_or_else(|| cut(""))?;
        let signature = Signature::new(*rest.first_chunk().ok_or_else(|| cut(""))?);
        if key.is_some_and(|key| PublicKey::new(*key).verify(signed, &signature).is_err()) {
            return Err(bad(
                "the signature is wrong: the file is unsigned, altered, or signed with another key",
            ));
        }

        let header = Self::from_text(&signed[PREFIX_BYTES..])
            .ok_or_else(|| bad("the file's header is damaged"))?;
        let start = (signed.len() + Signature::BYTES) as u32;
        let [first, second] = [header.parts[0].packed_bytes, header.parts[1].packed_bytes];
        let whole = start.saturating_add(first).saturating_add(second);
        if file.length < whole {
            return Err(cut(&format!(" of {whole}")));
        }
        let payload = file.part(start, file.length - start)?;
        if file.length > whole || payload.digest()? != header.payload_sha256 {
            return Err(bad("the file was altered after it was signed"));
        }
        let text = SignedText(signed[PREFIX_BYTES..].into());
        Ok((header, text, [payload.part(0, first)?, payload.part(first, second)?]))
    }
}

fn number(text: &[u8]) -> Option<u32> {
    vehicle_settings::parse_number(text)?.try_into().ok()
}

fn part(text: &[u8]) -> Option<Part> {
    let mut words = text.split(|&byte| byte == b' ');
    let (bytes, sha256, encoding) =
        (number(words.next()?)?, from_hex(words.next()?)?, words.next()?);
    let &(encoding, _) = ENCODINGS.iter().find(|(_, name)| name.as_bytes() == encoding)?;
    Some(Part { bytes, sha256, encoding, packed_bytes: number(words.next()?)? })
}
