//! A recipe's `[source]`.

use std::path::PathBuf;

use vehicle_support::{Place, Result, digest};

use crate::Project;
use crate::fields::Fields;
use crate::keys::recipe as keys;
use crate::node::Node;

/// A SHA-256 digest that a file must have, and where that was said.
#[derive(Debug, Clone)]
pub struct Checksum {
    pub sha256: String,
    pub place: Place,
}

#[derive(Debug, Clone)]
pub struct Debian {
    pub package: String,
    pub version: String,
    /// What the versions that may stand in for a vanished one start with.
    pub series: Option<String>,
    /// The archive inside a binary package, or an empty path for that package itself. Without it,
    /// `package` is a source package.
    pub file: Option<String>,
    pub checksum: Checksum,
}

#[derive(Debug, Clone)]
pub enum Source {
    /// An archive that is fetched. At least one of the two is given, or else [`Recipe::git`].
    Remote {
        debian: Option<Debian>,
        url: Option<(String, Checksum)>,
    },
    Archive {
        path: PathBuf,
        checksum: Checksum,
    },
    /// The parts of a folder that `include` names, or all of it.
    Folder {
        path: PathBuf,
        /// The same, with its links unresolved.
        written: PathBuf,
        include: Vec<String>,
    },
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Git {
    /// A URL, or an absolute path.
    pub repository: String,
    /// The same as the recipe has it.
    pub written: String,
    pub commit: String,
    /// Where the commit is named.
    pub place: Place,
}

fn read_checksum(node: &Node) -> Result<Checksum> {
    let sha256 = node.parsed("64 hexadecimal digits, as `sha256sum` prints them", |text| {
        Some(text.to_ascii_lowercase()).filter(|text| digest::is_valid(text))
    })?;
    Ok(Checksum { sha256, place: node.place.clone() })
}

/// Whether git takes this for a URL, or for `HOST:PATH`, and not for a local path.
pub fn is_git_url(text: &str) -> bool {
    text.split('/').next().is_some_and(|start| start.contains(':'))
}

pub(super) fn read_git(fields: Fields<'_>) -> Result<Option<Git>> {
    let commit = fields.optional("rev", |node| {
        let commit = node.parsed("a commit's 40 or 64 hexadecimal digits", |text| {
            let is_whole =
                matches!(text.len(), 40 | 64) && text.chars().all(|c| c.is_ascii_hexdigit());
            is_whole.then(|| text.to_ascii_lowercase())
        });
        commit.map_err(|error| {
            error.note("a branch or a tag can move; `git rev-parse NAME` prints its commit")
        })
    })?;
    if commit.is_none() && fields.get("git").is_none() {
        return Ok(None);
    }
    let node = fields.require("git")?;
    // The first would pass for an option, and the second runs a command.
    let written = node.parsed("a repository's URL or path", |text| {
        (!text.is_empty() && !text.starts_with('-') && !text.contains("::"))
            .then(|| text.to_owned())
    })?;
    let repository = match is_git_url(&written) {
        true => written.clone(),
        false => node.written_path()?.to_string_lossy().into_owned(),
    };
    let place = fields.require("rev")?.place.clone();
    Ok(commit.map(|commit| Git { repository, written, commit, place }))
}

pub(super) fn read_source(project: &Project, node: &Node) -> Result<Source> {
    let fields = node.table(keys::SOURCE)?;
    let refuse = |keys: &[&str], reason: &str| match keys.iter().find_map(|key| fields.get(key)) {
        Some(extra) => Err(extra.key_place.error(format!("`{}` {reason}", extra.name))),
        None => Ok(()),
    };
    if read_git(fields)?.is_some() {
        refuse(&["url", "debian", "sha256", "path", "include"], "does not go with `git`")?;
        return Ok(Source::Remote { debian: None, url: None });
    }
    if let Some(node) = fields.get("path").filter(|_| !project.reads_sources) {
        let path = node.written_path()?;
        return Ok(Source::Folder { written: path.clone(), path, include: Vec::new() });
    }
    let path = fields.optional("path", Node::host_path)?;
    if let Some(path) = path.clone().filter(|path| path.is_dir()) {
        refuse(&["url", "debian", "sha256"], "does not go with a `path` that is a folder")?;
        let include = fields.or_default("include", Node::array)?.iter().map(Node::inner_path);
        let written = fields.require("path")?.written_path()?;
        return Ok(Source::Folder { path, written, include: include.collect::<Result<_>>()? });
    }
    refuse(&["include"], "goes only with a `path` that is a folder")?;
    if let Some(path) = path {
        refuse(&["url", "debian"], "does not go with `path`")?;
        project.input(fields.require("path")?)?;
        return Ok(Source::Archive { path, checksum: read_checksum(fields.require("sha256")?)? });
    }
    let url = fields.optional("url", |url| {
        let url = url.parsed("an http:// or https:// URL", |text| {
            (text.starts_with("http://") || text.starts_with("https://")).then(|| text.to_owned())
        })?;
        Ok((url, read_checksum(fields.require("sha256")?)?))
    })?;
    let debian = fields.optional("debian", |node| read_debian(node, fields.get("sha256")))?;
    if url.is_none() && debian.is_none() {
        return Err(node
            .key_place
            .error("`source` needs a `url`, a `debian` package or a `path`, or else `git`"));
    }
    Ok(Source::Remote { debian, url })
}

fn read_debian(node: &Node, upstream_sha256: Option<&Node>) -> Result<Debian> {
    let fields = node.table(keys::DEBIAN)?;
    let checksum = fields.require("sha256").or_else(|error| upstream_sha256.ok_or(error))?;
    let file = match (fields.boolean("binary")?, fields.get("file")) {
        (true, Some(file)) => {
            let error = file.key_place.error("`file` does not go with `binary`");
            return Err(error.note("name the package's files under [install]"));
        }
        (true, None) => Some(String::new()),
        (false, file) => file.map(Node::inner_path).transpose()?,
    };
    Ok(Debian {
        package: fields.require("package")?.debian_package()?,
        version: fields.require("version")?.string()?,
        series: fields.optional("series", Node::string)?,
        file,
        checksum: read_checksum(checksum)?,
    })
}
