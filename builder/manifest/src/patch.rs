//! A list of `patches`, each plain or gzipped.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use crate::Project;
use crate::fields::Fields;
use crate::keys;
use crate::node::Node;
use crate::version::Condition;
use vehicle_support::{Context, Error, Result, Text, files};

const MAX_BYTES: u64 = 64 << 20;

#[derive(Debug, Clone)]
pub struct Patch {
    pub bytes: Vec<u8>,
    /// The same, for messages. A patch need not be UTF-8.
    pub text: Arc<Text>,
    /// The kernels that it is for.
    pub linux: Option<Condition>,
}

impl Patch {
    pub fn name(&self) -> String {
        self.text.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Has the patch's headers name another folder.
    pub(crate) fn rename_folder(&mut self, old: &str, new: &str) {
        let is_header = |line: &&str| {
            ["--- ", "+++ ", "diff --git "].iter().any(|start| line.starts_with(start))
        };
        let rename = |line: &[u8]| match str::from_utf8(line).ok().filter(is_header) {
            Some(header) => header.replace(&format!("/{old}"), &format!("/{new}")).into_bytes(),
            None => line.to_vec(),
        };
        self.bytes = self.bytes.split_inclusive(|&byte| byte == b'\n').flat_map(rename).collect();
        let content = String::from_utf8_lossy(&self.bytes).into_owned();
        self.text =
            Arc::new(Text { path: self.text.path.clone(), name: self.text.name.clone(), content });
    }
}

pub(crate) fn read_all(project: &Project, fields: Fields<'_>) -> Result<Vec<Patch>> {
    let listed =
        fields.or_default("patches", Node::array)?.iter().filter(|_| project.reads_sources);
    listed.map(|node| read(project, node).map_err(|error| error.at(&node.place))).collect()
}

fn read(project: &Project, node: &Node) -> Result<Patch> {
    let (file, linux) = if node.map().is_ok() {
        let fields = node.table(keys::PATCH)?;
        let linux = fields.optional("linux", |it| Condition::parse(&it.string()?, &it.place))?;
        (fields.require("file")?, linux)
    } else {
        (node, None)
    };
    let path = project.input(file)?;
    let bytes = unpacked(&path)?;
    let text = Text::new(&path, &project.root, String::from_utf8_lossy(&bytes).into_owned());
    Ok(Patch { bytes, text, linux })
}

fn unpacked(path: &Path) -> Result<Vec<u8>> {
    let (bytes, name) = (files::read_limited(path, MAX_BYTES)?, path.display());
    if bytes.starts_with(b"BZh9") || bytes.starts_with(b"\xfd7zXZ") {
        return Err(Error::new(format!("{name} is compressed, but not with gzip"))
            .note("unpack it, or pack it again with gzip"));
    }
    if !bytes.starts_with(b"\x1f\x8b") {
        return Ok(bytes);
    }
    let mut plain = Vec::new();
    let mut reader = flate2::read::MultiGzDecoder::new(&bytes[..]).take(MAX_BYTES + 1);
    reader.read_to_end(&mut plain).cannot("unpack", path)?;
    if plain.len() as u64 > MAX_BYTES {
        return Err(Error::new(format!("{name} unpacks to more than {MAX_BYTES} bytes")));
    }
    Ok(plain)
}
