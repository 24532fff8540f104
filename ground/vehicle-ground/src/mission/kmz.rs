//! KMZ: a zip archive around a KML file. Only that file is unpacked, and only in memory.

use std::io::Read;
use std::path::{Path, PathBuf};

use flate2::bufread::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive};
use vehicle_support::{Context, Error, Result};

use super::draft::quoted;
use super::{FORMATS, MAX_BYTES};

pub fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

/// The main KML file: a name for messages, and its bytes.
pub fn unpack(path: &Path, bytes: &[u8], notes: &mut Vec<String>) -> Result<(PathBuf, Vec<u8>)> {
    let archive = ZipArchive::from_slice(bytes).cannot("unpack", path)?;
    let mut files = Vec::new();
    for record in archive.entries() {
        let record = record.cannot("unpack", path)?;
        let name = String::from_utf8_lossy(record.file_path().as_ref()).into_owned();
        if name.to_ascii_lowercase().ends_with(".kml") && !name.starts_with("__MACOSX/") {
            files.push((name, record));
        }
    }
    let main = files.iter().min_by_key(|(name, _)| (name != "doc.kml", name.contains('/')));
    let Some((name, record)) = main else {
        let error = Error::new(format!("{} is a zip archive with no KML file", path.display()));
        return Err(error.note(format!("{FORMATS}; save a workbook as CSV")));
    };
    if files.len() > 1 {
        notes.push(format!(
            "there are {} KML files, and only {} is used",
            files.len(),
            quoted(name)
        ));
    }

    let inner = PathBuf::from(format!("{}/{}", path.display(), quoted(name).replace('"', "")));
    let refuse = |cause: String| Err(Error::new(format!("{} {cause}", inner.display())));
    let entry = archive.get_entry(record.wayfinder()).cannot("unpack", &inner)?;
    let source: Box<dyn Read> = match record.compression_method() {
        _ if record.flags().is_encrypted() => return refuse("has a password".to_owned()),
        CompressionMethod::STORE => Box::new(entry.data()),
        CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(entry.data())),
        other => return refuse(format!("is packed with method {other}, and KMZ uses deflate")),
    };
    // The size that the archive states may be false, so the reading itself is bounded.
    let mut kml = Vec::new();
    let mut source = entry.verifying_reader(source).take(MAX_BYTES + 1);
    source.read_to_end(&mut kml).cannot("unpack", &inner)?;
    if kml.len() as u64 > MAX_BYTES {
        return refuse(format!("unpacks to more than the limit of {MAX_BYTES} bytes"));
    }
    Ok((inner, kml))
}
