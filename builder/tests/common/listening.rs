//! What a listener sees of an update.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use flate2::read::DeflateDecoder;
use vehicle_builder::boot::ftp_relay;
use vehicle_update::header::{Encoding, Header};
use vehicle_update::{Span, payload};

use super::Said;

/// A way to an FTP server on loopback that keeps a copy of what is uploaded.
pub struct Recorder {
    pub host: String,
    uploaded: Arc<Mutex<Vec<u8>>>,
}

impl Recorder {
    pub fn new(server: u16) -> Self {
        let uploaded = Arc::new(Mutex::new(Vec::new()));
        let shared = Arc::clone(&uploaded);
        let translate = move |port| {
            let (listener, copy) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::clone(&shared));
            let own = listener.local_addr().unwrap().port();
            thread::spawn(move || {
                let near = listener.accept().unwrap().0;
                let Ok(far) = TcpStream::connect(("127.0.0.1", port)) else { return };
                thread::scope(|scope| {
                    scope.spawn(|| carry(&far, &near, &Mutex::default()));
                    carry(&near, &far, &copy);
                });
            });
            Some(own)
        };
        Self {
            host: format!("127.0.0.1:{}", ftp_relay::start(server, translate).unwrap()),
            uploaded,
        }
    }

    /// What has been uploaded since the last call.
    pub fn take(&self) -> Vec<u8> {
        std::mem::take(&mut self.uploaded.lock().unwrap())
    }
}

fn carry(mut from: &TcpStream, mut to: &TcpStream, copy: &Mutex<Vec<u8>>) {
    let mut buffer = [0; 4096];
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        copy.lock().unwrap().extend(&buffer[..count]);
        if to.write_all(&buffer[..count]).is_err() {
            break;
        }
    }
    let _ = to.shutdown(Shutdown::Write);
}

/// The archive that an update file unpacks to on top of `running`.
pub fn unpacked(file: &[u8], running: &[u8]) -> Vec<u8> {
    let (header, spans) = Header::open(Span::whole(&file, file.len() as u32), None).unwrap();
    let (old, mut archive) = (Span::whole(&running, running.len() as u32), Vec::new());
    let mut collect = |bytes: &[u8]| {
        archive.extend(bytes);
        Ok(())
    };
    payload::unpack(&header.parts[1], spans[1], old, &mut collect).unwrap();
    archive
}

/// An update file's archive, or the instructions of its difference, inflated.
pub fn overheard(file: &[u8]) -> Said {
    let (header, spans) = Header::open(Span::whole(&file, file.len() as u32), None).unwrap();
    assert!(matches!(header.parts[1].encoding, Encoding::Deflate | Encoding::Delta));
    let mut bytes = Vec::new();
    DeflateDecoder::new(&file[spans[1].offset as usize..]).read_to_end(&mut bytes).unwrap();
    Said(String::from_utf8_lossy(&bytes).into_owned())
}

/// Checks that an update neither holds `secret` nor is made from it, where `running` has it.
#[track_caller]
pub fn assert_hides(file: &[u8], running: &[u8], secret: &str) {
    let find =
        |bytes: &[u8]| bytes.windows(secret.len()).position(|found| found == secret.as_bytes());
    let archive = unpacked(file, running);
    assert!(find(&archive).is_none() && !overheard(file).0.contains(secret), "{secret} is shown");
    if let Some(start) = find(running) {
        let mut other = running.to_vec();
        other[start..][..secret.len()].fill(b'?');
        assert!(unpacked(file, &other) == archive, "the difference depends on {secret}");
    }
}

/// The archive of a folder's initcpio.gz, as it lies on a new card.
pub fn clear_archive(folder: &std::path::Path) -> Vec<u8> {
    let (packed, mut bytes) = (std::fs::read(folder.join("initcpio.gz")).unwrap(), Vec::new());
    flate2::read::GzDecoder::new(&packed[..]).read_to_end(&mut bytes).unwrap();
    bytes
}
