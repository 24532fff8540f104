//! The `[files]` section: what a manifest puts into the image, or takes out of it.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use walkdir::WalkDir;

use crate::Project;
use crate::keys;
use crate::node::{Node, Value};
use vehicle_support::{Context, Error, Place, Result, Text, files};

/// The most that one `[files]` entry may bring. The image is unpacked into RAM.
pub const MAX_ENTRY_BYTES: u64 = 256 << 20;

#[derive(Debug, Clone)]
pub enum Content {
    Bytes(Vec<u8>),
    /// A template, and whether it has a file of its own that errors can point into.
    Template {
        text: Arc<Text>,
        own_file: bool,
    },
    Folder,
    Link(String),
    Device(Device),
    /// Takes the path, and all below it, out of the image.
    Absent,
}

#[derive(Debug, Clone, Copy, serde::Serialize)]
pub struct Device {
    pub block: bool,
    pub major: u32,
    pub minor: u32,
}

#[derive(Debug, Clone)]
pub struct File {
    pub path: String,
    pub content: Content,
    pub mode: Option<u32>,
    /// The service without which the file stays out of the image.
    pub service: Option<String>,
    pub place: Place,
}

impl File {
    pub(crate) fn lies_above(&self, path: &str) -> bool {
        path.strip_prefix(&self.path).is_some_and(|rest| rest.starts_with('/'))
    }
}

/// Checks that `path` names one place inside the image, in one way only.
pub fn check_image_path(path: &str) -> Result<()> {
    let parts = || path.split('/').skip(1);
    let fault = if path.split('/').any(|part| part == "..") {
        "has `..`, which could leave the image"
    } else if !path.starts_with('/') {
        "must start with `/`"
    } else if parts().any(|part| matches!(part, "" | ".")) {
        "must have a name after each `/`"
    } else if path.contains(char::is_control) {
        "has a control character"
    } else if path.len() > 1024 || parts().any(|part| part.len() > 255) {
        "is longer than 1,024 bytes, or has a name longer than 255"
    } else if path == "/TRAILER!!!" {
        "is the name that ends a cpio archive"
    } else {
        return Ok(());
    };
    Err(Error::new(format!("the path {path:?} {fault}")))
}

/// The last of `files` that puts something at `path`, or takes it out.
pub(crate) fn last_word_on<'a>(
    files: impl Iterator<Item = &'a File>,
    path: &str,
) -> Option<&'a File> {
    let removes = |file: &File| matches!(file.content, Content::Absent) && file.lies_above(path);
    files.filter(|file| file.path == path || removes(file)).last()
}

pub(crate) fn read_mode(node: &Node) -> Result<u32> {
    node.parsed("an octal mode in quotes, such as \"0644\"", |text| {
        let octal = text.chars().all(|c| c.is_digit(8));
        u32::from_str_radix(text, 8).ok().filter(|&mode| octal && mode <= 0o7777)
    })
}

/// The entries of a `[files]` table, parents' first, so that a later one overrides.
pub(crate) fn read_all(project: &Project, table: &Node) -> Result<Vec<File>> {
    let mut entries: Vec<_> = table.map()?.iter().collect();
    entries.sort_by_key(|(_, node)| node.generation);
    let mut all = Vec::new();
    for (path, node) in entries {
        all.extend(read(project, path, node).map_err(|error| error.at(&node.key_place))?);
    }
    Ok(all)
}

fn read(project: &Project, path: &str, node: &Node) -> Result<Vec<File>> {
    let is_overlay = path == "/";
    if !is_overlay {
        check_image_path(path)?;
    }
    let place = node.key_place.clone();
    let mut file =
        File { path: path.to_owned(), content: Content::Absent, mode: None, service: None, place };
    match node.value {
        // This only takes back a parent's overlay.
        Value::Boolean(false) if is_overlay => return Ok(Vec::new()),
        Value::Boolean(false) => return Ok(vec![file]),
        Value::Table(_) => {}
        _ => return Err(node.wanted("a table such as { source = \"FILE\" }, or false")),
    }
    let fields = node.table(keys::FILE)?;
    let names: Vec<_> = keys::names(&keys::FILE[..keys::FILE_FORMS]).collect();
    let forms: Vec<_> = names.iter().filter_map(|&form| Some((form, fields.get(form)?))).collect();
    let [(form, given)] = forms[..] else {
        return Err(Error::new(format!("{path} needs exactly one of: {}", names.join(", "))));
    };
    file.mode = fields.optional("mode", read_mode)?;
    file.service = fields.optional("service", Node::name)?;
    let template = fields.boolean("template")?;
    if is_overlay && (form != "source" || template || !given.host_path()?.is_dir()) {
        return Err(Error::new(
            "\"/\" takes only a `source` that is a folder, to lay over the image",
        ));
    }
    file.content = match (form, template) {
        ("source", false) => return read_source(&file, &project.input(given)?),
        ("source", true) => {
            Content::Template { text: project.read_text(&project.input(given)?)?, own_file: true }
        }
        ("text", false) => Content::Bytes(given.string()?.into_bytes()),
        ("text", true) => {
            let text = Text::new(Path::new(path), Path::new(""), given.string()?);
            Content::Template { text, own_file: false }
        }
        (_, true) => return Err(Error::new("only a `source` or a `text` can be a template")),
        ("link", _) => link(path, &given.string()?)?,
        ("device", _) => Content::Device(given.parsed("like \"c 4:64\" or \"b 8:0\"", device)?),
        _ if given.boolean()? => Content::Folder,
        _ => return Err(given.wanted("true")),
    };
    Ok(vec![file])
}

fn device(text: &str) -> Option<Device> {
    let (kind, numbers) = text.split_once(' ')?;
    let (major, minor) = numbers.split_once(':')?;
    let device =
        Device { block: kind == "b", major: major.parse().ok()?, minor: minor.parse().ok()? };
    (matches!(kind, "b" | "c") && device.major < 1 << 12 && device.minor < 1 << 20)
        .then_some(device)
}

/// Where a link at `path` with this `target` leads, unless that is outside the image.
pub fn link_destination(path: &str, target: &str) -> Option<String> {
    let mut parts: Vec<&str> = path.split('/').skip(1).collect();
    parts.truncate(if target.starts_with('/') { 0 } else { parts.len().saturating_sub(1) });
    for part in target.split('/') {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()?),
            _ => parts.push(part),
        }
    }
    Some(format!("/{}", parts.join("/")))
}

fn link(path: &str, target: &str) -> Result<Content> {
    if target.is_empty() || target.len() > 1024 {
        return Err(Error::new(format!("the link {path} needs a target of 1 to 1,024 bytes")));
    }
    match link_destination(path, target) {
        Some(_) => Ok(Content::Link(target.to_owned())),
        None => Err(Error::new(format!("the link {path} -> {target} leaves the image"))),
    }
}

/// A file, or a folder with all that is in it. `entry.mode` applies to the regular files.
fn read_source(entry: &File, source: &Path) -> Result<Vec<File>> {
    let not_utf8 = |path: &Path| Error::new(format!("the name of {} is not UTF-8", path.display()));
    let (mut found, mut total) = (Vec::new(), 0);
    for item in WalkDir::new(source).sort_by_file_name() {
        let item = item.cannot("list", source)?;
        let path = match files::below(source, item.path()).to_str() {
            Some("") if entry.path == "/" => continue,
            Some("") => entry.path.clone(),
            Some(below) => format!("{}/{below}", entry.path.trim_end_matches('/')),
            None => return Err(not_utf8(item.path())),
        };
        check_image_path(&path)?;
        let (content, mode) = if item.file_type().is_dir() {
            (Content::Folder, None)
        } else if item.file_type().is_symlink() {
            let target = fs::read_link(item.path()).cannot("read", item.path())?;
            (link(&path, target.to_str().ok_or_else(|| not_utf8(&target))?)?, None)
        } else {
            let bytes = files::read_limited(item.path(), MAX_ENTRY_BYTES)?;
            total += bytes.len() as u64;
            (Content::Bytes(bytes), entry.mode)
        };
        if total > MAX_ENTRY_BYTES {
            let name = source.display();
            return Err(Error::new(format!("{name} holds more than {MAX_ENTRY_BYTES} bytes")));
        }
        found.push(File { path, content, mode, ..entry.clone() });
    }
    Ok(found)
}
