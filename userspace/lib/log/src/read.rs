//! Reads any log file by its own schemas, keeping every record that is whole.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};

use miniz_oxide::inflate::stream::{InflateState, inflate};
use miniz_oxide::{DataFormat, MZFlush, MZStatus};

use crate::{CHECKSUM_BYTES, CRC, HEAD_BYTES, MAGIC, SCHEMA, SYNC, VERSION, record_length};

/// The most that one file may unpack to. The vehicle starts a new file at 1 MB.
pub const MAX_UNPACKED_BYTES: usize = 64 << 20;
/// The longest record. A longer one is taken for damage.
const MAX_RECORD_BYTES: usize = 4200;
/// A gzip header with no name, time or other optional field.
pub const GZIP_HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Field {
    pub name: String,
    pub decimals: u32,
    offset: usize,
    bytes: usize,
    kind: Kind,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Signed,
    Unsigned,
    Text,
    /// The rest of the record.
    Bytes,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Schema {
    pub name: String,
    pub fields: Vec<Field>,
    bytes: usize,
}

impl Schema {
    fn is_open_ended(&self) -> bool {
        self.fields.last().is_some_and(|field| field.kind == Kind::Bytes)
    }

    fn fits(&self, bytes: &[u8]) -> bool {
        bytes.len() == self.bytes || bytes.len() > self.bytes && self.is_open_ended()
    }

    fn parse(text: &[u8]) -> Option<Self> {
        let mut words = str::from_utf8(text).ok()?.split(' ');
        let mut schema = Self { name: words.next()?.into(), fields: Vec::new(), bytes: 0 };
        for word in words {
            let &[name, kind, decimals] = &word.split(':').collect::<Vec<_>>()[..] else {
                return None;
            };
            let (kind, bytes) = match kind.split_at_checked(1)? {
                _ if schema.is_open_ended() => return None,
                ("B", "ytes") => (Kind::Bytes, 0),
                ("N", "ame") => (Kind::Text, 16),
                ("i", bits @ ("8" | "16" | "32" | "64")) => {
                    (Kind::Signed, bits.parse::<usize>().ok()? / 8)
                }
                ("u", bits @ ("8" | "16" | "32")) => {
                    (Kind::Unsigned, bits.parse::<usize>().ok()? / 8)
                }
                _ => return None,
            };
            let decimals = decimals.parse().ok().filter(|&decimals| decimals <= 18)?;
            schema.fields.push(Field {
                name: name.into(),
                decimals,
                offset: schema.bytes,
                bytes,
                kind,
            });
            schema.bytes += bytes;
        }
        Some(schema)
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum Value<'a> {
    /// An integer, and how many of its digits are decimals.
    Number(i64, u32),
    Text(&'a [u8]),
    Bytes(&'a [u8]),
}

pub struct Row<'a> {
    pub schema: Rc<Schema>,
    bytes: &'a [u8],
}

impl<'a> Row<'a> {
    /// The value of one of the schema's fields.
    pub fn value(&self, field: &Field) -> Value<'a> {
        if field.kind == Kind::Bytes {
            return Value::Bytes(&self.bytes[field.offset..]);
        }
        let bytes = &self.bytes[field.offset..][..field.bytes];
        if field.kind == Kind::Text {
            return Value::Text(bytes.split(|&byte| byte == 0).next().unwrap_or(bytes));
        }
        let is_negative = field.kind == Kind::Signed && bytes[bytes.len() - 1] >= 0x80;
        let mut wide = [if is_negative { 0xff } else { 0 }; 8];
        wide[..bytes.len()].copy_from_slice(bytes);
        Value::Number(i64::from_le_bytes(wide), field.decimals)
    }

    fn named(&self, name: &str) -> Option<Value<'a>> {
        Some(self.value(self.schema.fields.iter().find(|field| field.name == name)?))
    }

    /// A numeric field by its name, in its own unit.
    pub fn number(&self, name: &str) -> Option<f64> {
        let Value::Number(number, decimals) = self.named(name)? else { return None };
        Some(number as f64 / 10u64.pow(decimals) as f64)
    }

    /// A numeric field by its name, exactly, as a count of this many decimals.
    pub fn scaled<T: TryFrom<i64>>(&self, name: &str, decimals: u32) -> Option<T> {
        let Value::Number(number, has) = self.named(name)? else { return None };
        number.checked_mul(10i64.pow(decimals.checked_sub(has)?))?.try_into().ok()
    }

    /// A field of text or bytes by its name.
    pub fn bytes(&self, name: &str) -> Option<&'a [u8]> {
        let (Value::Text(bytes) | Value::Bytes(bytes)) = self.named(name)? else { return None };
        Some(bytes)
    }
}

/// A file's content, unpacked.
pub struct Log(Vec<u8>);

#[derive(Debug, PartialEq, Eq)]
pub enum Unreadable {
    /// Some other kind of file.
    NotALog,
    Refused(String),
}

impl Log {
    /// Takes a plain or a gzipped file, which may be cut short anywhere.
    /// One that an FTP client on Windows has fetched as text is mended.
    pub fn open(file: Vec<u8>) -> Result<Self, Unreadable> {
        let mended = without_added_returns(&file).and_then(|file| Self::open_as_is(file).ok());
        let count = |log: &Self| log.rows().count();
        match (Self::open_as_is(file), mended) {
            (as_is, Some(mended)) if count(&mended) > as_is.as_ref().map_or(0, count) => Ok(mended),
            (as_is, _) => as_is,
        }
    }

    fn open_as_is(file: Vec<u8>) -> Result<Self, Unreadable> {
        let is_packed = file.iter().zip(&GZIP_HEADER[..2]).all(|(a, b)| a == b);
        let bytes = if is_packed { unpack(deflated_part(&file))? } else { file };
        match bytes.strip_prefix(MAGIC) {
            None if !MAGIC.starts_with(&bytes) => Err(Unreadable::NotALog),
            Some(&[version, ..]) if version != VERSION => Err(Unreadable::Refused(format!(
                "it has format {version}, and only {VERSION} is known"
            ))),
            _ => Ok(Self(bytes)),
        }
    }

    pub fn rows(&self) -> Rows<'_> {
        Rows {
            rest: self.0.get(MAGIC.len() + 1..).unwrap_or_default(),
            schemas: BTreeMap::new(),
            skipped_bytes: 0,
        }
    }
}

/// The file less the CR before each LF, if there are LFs and each has one.
fn without_added_returns(file: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for line in file.split_inclusive(|&byte| byte == b'\n') {
        match line.strip_suffix(b"\n") {
            Some(text) => bytes.extend(text.strip_suffix(b"\r")?.iter().chain(b"\n")),
            None => bytes.extend(line),
        }
    }
    (bytes.len() < file.len()).then_some(bytes)
}

/// What follows the gzip header. A file that a user has gzipped has its name there.
fn deflated_part(file: &[u8]) -> &[u8] {
    const HAS_NAME: u8 = 8;
    let rest = file.get(GZIP_HEADER.len()..).unwrap_or_default();
    match file.get(3) {
        Some(flags) if flags & HAS_NAME != 0 => {
            rest.splitn(2, |&byte| byte == 0).nth(1).unwrap_or_default()
        }
        _ => rest,
    }
}

/// As much as can be inflated.
fn unpack(mut packed: &[u8]) -> Result<Vec<u8>, Unreadable> {
    let mut state: Box<InflateState> = InflateState::new_boxed(DataFormat::Raw);
    let (mut bytes, mut buffer) = (Vec::new(), vec![0; 1 << 16]);
    while bytes.len() <= MAX_UNPACKED_BYTES {
        let step = inflate(&mut state, packed, &mut buffer, MZFlush::None);
        bytes.extend_from_slice(&buffer[..step.bytes_written]);
        packed = &packed[step.bytes_consumed..];
        if step.status != Ok(MZStatus::Ok) || step.bytes_consumed + step.bytes_written == 0 {
            return Ok(bytes);
        }
    }
    Err(Unreadable::Refused(format!("it unpacks to more than {MAX_UNPACKED_BYTES} bytes")))
}

pub struct Rows<'a> {
    rest: &'a [u8],
    schemas: BTreeMap<u8, Rc<Schema>>,
    /// How much so far was no whole record of a known schema.
    pub skipped_bytes: usize,
}

impl<'a> Iterator for Rows<'a> {
    type Item = Row<'a>;

    fn next(&mut self) -> Option<Row<'a>> {
        while let [first, after_first @ ..] = self.rest {
            let length = record_length(self.rest)
                .filter(|&length| *first == SYNC && length <= MAX_RECORD_BYTES);
            let record = length
                .and_then(|length| self.rest.get(..length)?.split_last_chunk::<CHECKSUM_BYTES>());
            let Some((checked, _)) =
                record.filter(|(checked, sum)| CRC.checksum(checked).to_le_bytes() == **sum)
            else {
                self.rest = after_first;
                self.skipped_bytes += 1;
                continue;
            };
            self.rest = &self.rest[checked.len() + CHECKSUM_BYTES..];
            match (checked[1], &checked[HEAD_BYTES..]) {
                (SCHEMA, [kind, text @ ..]) => {
                    self.schemas.extend(Schema::parse(text).map(|schema| (*kind, Rc::new(schema))))
                }
                (kind, bytes) => {
                    match self.schemas.get(&kind).filter(|schema| schema.fits(bytes)) {
                        Some(schema) => return Some(Row { schema: Rc::clone(schema), bytes }),
                        None => self.skipped_bytes += checked.len() + CHECKSUM_BYTES,
                    }
                }
            }
        }
        None
    }
}
