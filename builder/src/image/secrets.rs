//! Finds the secret files in an archive as it lies in a slot, and writes it anew without them.

use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;

use cpio::newc::{Builder, ModeFileType, Reader};
use vehicle_update::archive::{CONFIG_FILE, trusted_key};
use vehicle_update::sealing::{BUNDLE_FILE, Bundle, CONSOLE_KEY_FILE, SealingKey};
use vehicle_update::{Digest, from_hex, to_hex};

use super::programs::ELF_MAGIC;

const SECRETS_FOLDER: &str = "/etc/secrets/";
/// Every login shows the password, so on its own its hash is not worth sealing.
const PASSWORD_HASH_FILE: &str = "/etc/secrets/ftp";
/// Where a cpio header gives the size of its file.
const SIZE_FIELD: Range<usize> = 54..62;

pub(super) struct Member {
    mode: u32,
    /// From its header to the end of its padding.
    pub whole: Range<usize>,
    pub content: Range<usize>,
}

/// A cpio archive that is not compressed. What is no such archive has no files.
pub struct Archive<'a> {
    bytes: &'a [u8],
    members: BTreeMap<String, Member>,
    /// Where the last member ends.
    end: usize,
}

impl<'a> Archive<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut archive = Self { bytes, members: BTreeMap::new(), end: 0 };
        while let Ok(reader) = Reader::new(&bytes[archive.end..])
            && let entry = reader.entry().clone()
            && !entry.is_trailer()
            && let Ok(rest) = reader.finish()
        {
            let (end, size) = (bytes.len() - rest.len(), entry.file_size() as usize);
            let start = end.saturating_sub(size.next_multiple_of(4));
            if start < archive.end + SIZE_FIELD.end {
                break;
            }
            let member = Member {
                mode: entry.mode(),
                whole: archive.end..end,
                content: start..start + size,
            };
            archive.members.insert(format!("/{}", entry.name()), member);
            archive.end = end;
        }
        archive
    }

    pub fn file(&self, path: &str) -> Option<&'a [u8]> {
        let member = self.members.get(path).filter(|member| member.mode >> 12 == 0o10)?;
        Some(&self.bytes[member.content.clone()])
    }

    /// Where `path` leads, if it is a link with an absolute target.
    pub fn followed<'b>(&self, path: &'b str) -> &'b str
    where
        'a: 'b,
    {
        let link = self.members.get(path).filter(|member| member.mode >> 12 == 0o12);
        link.and_then(|link| str::from_utf8(&self.bytes[link.content.clone()]).ok()).unwrap_or(path)
    }

    pub fn bundle(&self) -> Option<Bundle<'a>> {
        Bundle::parse(self.file(BUNDLE_FILE)?)
    }

    /// The public key whose updates the image takes.
    pub fn trusted_key(&self) -> Option<Digest> {
        trusted_key(self.file(CONFIG_FILE)?)
    }

    /// Whether the image has a console key, sealed or not.
    pub fn has_console_key(&self) -> bool {
        self.file(CONSOLE_KEY_FILE).is_some()
    }

    /// The console key, if it is not sealed.
    pub fn console_key(&self) -> Option<Digest> {
        from_hex(self.file(CONSOLE_KEY_FILE)?.trim_ascii())
    }

    /// The sealing key that follows from that.
    pub fn sealing_key(&self) -> Option<SealingKey> {
        self.console_key().as_ref().map(SealingKey::from_console_key)
    }

    /// Whether users other than root, as whom FTP acts, may reach and read a file.
    pub fn is_readable(&self, path: &str) -> bool {
        let allows =
            |path: &str, bit| self.members.get(path).is_none_or(|found| found.mode & bit != 0);
        allows(path, 0o4) && path.match_indices('/').all(|(end, _)| allows(&path[..end], 0o1))
    }

    /// The secret files that lie here in the clear: those in /etc/secrets, those that others may
    /// not read, and those that spell out the console key.
    pub fn secrets(&self, console_key: Option<Digest>) -> Vec<(&str, &'a [u8])> {
        let spelt = console_key.or_else(|| self.console_key()).map(|key| to_hex(&key));
        let is_secret = |&(path, content): &(&str, &[u8])| {
            path.starts_with(SECRETS_FOLDER)
                || !self.is_readable(path)
                || !content.starts_with(ELF_MAGIC)
                    && spelt.as_ref().is_some_and(|key| holds(content, key))
        };
        let files = self.members.keys().filter_map(|path| Some((path.as_str(), self.file(path)?)));
        let files = files.filter(|(path, content)| *path != BUNDLE_FILE && !content.is_empty());
        let secrets: Vec<_> = files.filter(is_secret).collect();
        if let [(PASSWORD_HASH_FILE, _)] = secrets[..] { Vec::new() } else { secrets }
    }

    /// Where the secret files lie that `next` does not have in the clear as they are, in order.
    pub fn hidden_from(&self, next: &Archive<'_>) -> Vec<Range<usize>> {
        let secrets = self.secrets(None).into_iter();
        let hidden =
            secrets.filter(|&(path, content)| is_private(path) || next.file(path) != Some(content));
        let mut ranges: Vec<_> =
            hidden.map(|(path, _)| self.members[path].content.clone()).collect();
        ranges.sort_by_key(|range| range.start);
        ranges
    }

    /// Where the files lie that no cache may hold.
    pub(super) fn private_ranges(&self) -> Vec<Range<usize>> {
        let private = self
            .members
            .iter()
            .filter(|(path, member)| is_private(path) && !member.content.is_empty());
        private.map(|(_, member)| member.content.clone()).collect()
    }

    pub(super) fn members(&self) -> &BTreeMap<String, Member> {
        &self.members
    }

    /// The archive with these files emptied, and with `bundle` in place of any that it has.
    pub fn with_bundle(&self, emptied: &[&str], bundle: &[u8]) -> Vec<u8> {
        let mut members: Vec<_> = self.members.iter().collect();
        members.sort_by_key(|(_, member)| member.whole.start);
        let mut bytes = Vec::new();
        for (path, Member { whole, content, .. }) in members {
            if emptied.contains(&path.as_str()) {
                let start = bytes.len();
                bytes.extend(&self.bytes[whole.start..content.start]);
                bytes[start..][SIZE_FIELD].fill(b'0');
            } else if path != BUNDLE_FILE {
                bytes.extend(&self.bytes[whole.clone()]);
            }
        }
        let header =
            Builder::new(&BUNDLE_FILE[1..]).mode(0o600).set_mode_file_type(ModeFileType::Regular);
        let mut writer = header.write(bytes, bundle.len() as u32);
        let written = writer.write_all(bundle).and_then(|()| writer.finish());
        [&written.expect("writing to memory cannot fail"), &self.bytes[self.end..]].concat()
    }
}

fn is_private(path: &str) -> bool {
    path.strip_prefix(crate::manifest::secrets::FOLDER).is_some_and(|rest| rest.starts_with('/'))
}

pub(super) fn holds(bytes: &[u8], text: &str) -> bool {
    memchr::memmem::find(bytes, text.as_bytes()).is_some()
}

/// The paths of some files, for a message.
pub fn listed(files: &[(&str, &[u8])]) -> String {
    const MOST: usize = 4;
    let paths: Vec<_> = files.iter().take(MOST).map(|&(path, _)| path).collect();
    match files.len().saturating_sub(MOST) {
        0 => paths.join(", "),
        more => format!("{} and {more} more", paths.join(", ")),
    }
}
