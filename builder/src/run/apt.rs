//! Fetches archives from Debian packages, as any user.
//!
//! apt runs with the host's sources and keys, but with package lists of its own in the cache, so
//! it verifies signatures as usual and needs no root.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Output;
use std::time::Duration;

use crate::manifest::recipe::Debian;
use crate::plan::cache::Cache;
use crate::plan::host::find_program;
use crate::support::{Context, Error, Result, closest, files, tail};

/// The host's hooks would act on the host's own lists.
const CONFIG: &str = "#clear APT::Update::Pre-Invoke;\n#clear APT::Update::Post-Invoke;\n\
    #clear APT::Update::Post-Invoke-Success;\nAcquire::Languages \"none\";\n\
    Acquire::http::Timeout \"30\";\nAcquire::https::Timeout \"30\";\n\
    Acquire::IndexTargets::deb::DEP-11::DefaultEnabled \"false\";\n\
    APT::Cmd::Pattern-Only \"true\";\nAcquire::GzipIndexes \"false\";\n";

/// How long the lists for an image's packages serve, unless something has to be downloaded.
const LISTS_LAST: Duration = Duration::from_secs(3600);

pub struct Apt {
    folder: PathBuf,
    /// What `apt-get update` said, if it could not reach every source.
    pub update_failure: Option<String>,
    /// The parts of Debian that are listed beside the host's own.
    components: Vec<String>,
    /// Whether this process has brought the lists up to date.
    is_fresh: bool,
    /// The processor whose packages are listed in place of the host's.
    architecture: Option<String>,
    _lock: File,
}

impl Apt {
    pub fn is_present() -> bool {
        find_program("apt-get").is_some()
    }

    /// Brings the private package lists up to date.
    pub fn open(cache: &Cache) -> Result<Self> {
        Self::open_with(cache, &[], None)
    }

    /// The same, with more components, such as `non-free-firmware`, wherever there is `main`,
    /// and for another architecture than the host's.
    pub(crate) fn open_with(
        cache: &Cache,
        components: &[String],
        architecture: Option<&str>,
    ) -> Result<Self> {
        let mut apt = Self::in_folder(cache, "apt", components.to_vec(), architecture)?;
        apt.copy_sources(true)?;
        apt.update();
        Ok(apt)
    }

    /// Lists of binary packages alone, which stay as they are if they are recent.
    pub(super) fn for_images(
        cache: &Cache,
        components: &[String],
        architecture: &str,
    ) -> Result<Self> {
        let name = format!("apt-{architecture}");
        let mut apt = Self::in_folder(cache, &name, components.to_vec(), Some(architecture))?;
        let has_changed = apt.copy_sources(false)?;
        let age = fs::metadata(apt.folder.join("updated")).and_then(|file| file.modified());
        if has_changed || !matches!(age.map(|time| time.elapsed()), Ok(Ok(age)) if age < LISTS_LAST)
        {
            apt.update();
        }
        Ok(apt)
    }

    fn in_folder(
        cache: &Cache,
        name: &str,
        components: Vec<String>,
        architecture: Option<&str>,
    ) -> Result<Self> {
        let lock = files::lock(&cache.path("locks", name), || ())?;
        let (folder, architecture) = (cache.path(name, ""), architecture.map(str::to_owned));
        for inner in ["lists/partial", "cache/archives/partial"] {
            files::create_folder(&folder.join(inner))?;
        }
        files::write(&folder.join("apt.conf"), CONFIG)?;
        Ok(Self {
            folder,
            update_failure: None,
            components,
            is_fresh: false,
            architecture,
            _lock: lock,
        })
    }

    /// Brings the lists up to date, once. Gives whether this call has done so.
    pub(super) fn update(&mut self) -> bool {
        if std::mem::replace(&mut self.is_fresh, true) {
            return false;
        }
        let update = self.run("apt-get", &["update", "--error-on=any"], &self.folder);
        self.update_failure = update.err().map(|error| error.message().to_owned());
        // Without this mark the next build only asks again.
        let mark = self.folder.join("updated");
        let _ = if self.update_failure.is_none() {
            fs::write(mark, "\n")
        } else {
            fs::remove_file(mark)
        };
        true
    }

    pub(super) fn folder(&self) -> &Path {
        &self.folder
    }

    pub(super) fn lists(&self, component: Option<&str>, architecture: Option<&str>) -> bool {
        component.is_none_or(|wanted| self.components.iter().any(|own| own == wanted))
            && architecture == self.architecture.as_deref()
    }

    /// Copies the host's sources, and gives whether they differ from the last copy.
    fn copy_sources(&self, with_source_packages: bool) -> Result<bool> {
        let setting = |key: &str| -> Result<PathBuf> {
            let line = duct::cmd!("apt-config", "shell", "V", key)
                .read()
                .context("cannot run apt-config")?;
            let quoted = line.strip_prefix("V='").and_then(|rest| rest.strip_suffix('\''));
            Ok(quoted.unwrap_or_default().replace(r"'\''", "'").into())
        };
        let parts =
            fs::read_dir(setting("Dir::Etc::SourceParts/d")?).into_iter().flatten().flatten();
        let mut lists: Vec<_> = parts.map(|part| (part.file_name(), part.path())).collect();
        lists.push(("main-sources.list".into(), setting("Dir::Etc::SourceList/f")?));
        let with_sources = |line: &str| match line.trim_start().split_once([' ', '\t']) {
            Some(("deb", rest)) if with_source_packages => format!("deb {rest}\ndeb-src {rest}\n"),
            _ if with_source_packages && line.to_lowercase().starts_with("types:") => {
                "Types: deb deb-src\n".to_owned()
            }
            _ => format!("{line}\n"),
        };
        let copy = |(name, path): (OsString, PathBuf)| {
            let text = fs::read_to_string(path).ok()?;
            let lines = text.lines().map(|line| with_sources(&self.with_components(line)));
            Some((PathBuf::from(name), String::from_iter(lines)))
        };
        let wanted = BTreeMap::from_iter(lists.into_iter().filter_map(copy));
        let copies = self.folder.join("sources");
        let read =
            |name: PathBuf| Some((name.clone(), fs::read_to_string(copies.join(name)).ok()?));
        // apt parses all its lists again if one of these files is newer than its cache.
        if wanted == files::list(&copies).unwrap_or_default().into_iter().filter_map(read).collect()
        {
            return Ok(false);
        }
        files::empty_folder(&copies)?;
        wanted.iter().try_for_each(|(name, text)| files::write(&copies.join(name), text))?;
        Ok(true)
    }

    fn with_components(&self, line: &str) -> String {
        let code = line.split('#').next().unwrap_or_default();
        let has = |wanted: &str| code.split([' ', '\t', ':']).any(|word| word == wanted);
        let lists_components = has("deb") || code.to_lowercase().starts_with("components:");
        let lacking =
            Vec::from_iter(self.components.iter().map(String::as_str).filter(|name| !has(name)));
        match lists_components && has("main") && !lacking.is_empty() {
            true => format!("{code} {}", lacking.join(" ")),
            false => line.to_owned(),
        }
    }

    pub(super) fn run(&self, program: &str, args: &[&str], folder: &Path) -> Result<String> {
        let output = self.try_run(program, args, folder)?;
        if !output.status.success() {
            let said = tail(&String::from_utf8_lossy(&output.stderr), 8);
            return Err(Error::new(format!("`{program} {}` failed:\n{said}", args.join(" "))));
        }
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    }

    pub(super) fn try_run(&self, program: &str, args: &[&str], folder: &Path) -> Result<Output> {
        let mut words: Vec<OsString> =
            vec!["-q".into(), "-c".into(), self.folder.join("apt.conf").into()];
        for (key, name) in [
            ("Dir::State::Lists", "lists"),
            ("Dir::Cache", "cache"),
            // Container images switch this off, and each run would then take seconds.
            ("Dir::Cache::srcpkgcache", "cache/lists.bin"),
            ("Dir::Etc::SourceParts", "sources"),
            ("Dir::Etc::SourceList", "none"),
        ] {
            let mut option = OsString::from(format!("{key}="));
            option.push(self.folder.join(name));
            words.extend(["-o".into(), option]);
        }
        if let Some(name) = &self.architecture {
            // The host's own lists stay, for the next recipe that needs them.
            let options = [
                format!("APT::Architecture={name}"),
                format!("APT::Architectures={name}"),
                "APT::Get::List-Cleanup=false".to_owned(),
                "Dir::State::Status=/dev/null".to_owned(),
            ];
            words.extend(options.into_iter().flat_map(|option| ["-o".into(), option.into()]));
        }
        words.extend(args.iter().map(OsString::from));
        let command = duct::cmd(program, words).dir(folder).env("LC_ALL", "C").stdin_null();
        let output = command.stdout_capture().stderr_capture().unchecked().run();
        output.context(format_args!("cannot run {program}"))
    }

    /// The versions of a package that are served, the newest first.
    pub fn versions(&self, debian: &Debian) -> Result<Vec<String>> {
        let index = if debian.file.is_some() { "Packages" } else { "Sources" };
        let table = self.run("apt-cache", &["madison", &debian.package], &self.folder)?;
        let mut versions: Vec<String> = Vec::new();
        for row in table.lines().filter(|row| row.ends_with(index)) {
            if let [package, version, _] = row.split('|').map(str::trim).collect::<Vec<_>>()[..]
                && package == debian.package
            {
                let is_newer = |other: &&String| {
                    duct::cmd!("dpkg", "--compare-versions", other, "gt", version).run().is_ok()
                };
                versions.insert(versions.iter().take_while(is_newer).count(), version.to_owned());
            }
        }
        Ok(versions)
    }

    /// The source package of a binary one with this name, or with a name like it.
    pub(crate) fn source_like(&self, name: &str) -> Option<String> {
        let names = self.run("apt-cache", &["pkgnames"], &self.folder).ok()?;
        let record = self
            .run("apt-cache", &["showsrc", closest(name, names.lines())?], &self.folder)
            .ok()?;
        record.lines().find_map(|line| line.strip_prefix("Package: ")).map(str::to_owned)
    }

    /// Downloads all the source of a package, in the version that is installed, into `folder`.
    pub fn fetch_source_of_installed(&self, package: &str, folder: &Path) -> Result<()> {
        let query = duct::cmd!("dpkg-query", "-Wf", "${source:Package}=${source:Version}", package);
        let wanted = query.stderr_null().read().context(format_args!("dpkg lacks {package}"))?;
        self.fetch_source(&wanted, folder)
    }

    /// The same for the binary package in the file `deb`.
    pub(crate) fn fetch_source_of_file(&self, deb: &Path, folder: &Path) -> Result<()> {
        let format = "--showformat=${source:Package}=${source:Version}";
        let query = duct::cmd!("dpkg-deb", "--show", format, deb);
        self.fetch_source(&query.stderr_null().read().cannot("read", deb)?, folder)
    }

    /// `wanted` is `NAME=VERSION`.
    pub(crate) fn fetch_source(&self, wanted: &str, folder: &Path) -> Result<()> {
        files::create_folder(folder)?;
        self.run("apt-get", &["source", "--download-only", "--only-source", wanted], folder)
            .map(drop)
    }

    /// Downloads a version of a package, and leaves it, or the archive that it carries, at `to`.
    pub fn fetch(&self, debian: &Debian, version: &str, to: &Path) -> Result<()> {
        let folder = self.folder.join("fetching");
        files::empty_folder(&folder)?;
        let wanted = format!("{}={version}", debian.package);
        let find = |is_wanted: fn(&str) -> bool| {
            let names = files::list(&folder)?;
            let name = names.iter().find(|name| is_wanted(&name.to_string_lossy()));
            name.map(|name| folder.join(name))
                .ok_or_else(|| Error::new(format!("{wanted} holds no archive")))
        };
        if let Some(file) = &debian.file {
            self.run("apt-get", &["download", &wanted], &folder)?;
            let package = find(|name| name.ends_with(".deb"))?;
            if file.is_empty() {
                files::copy(&package, to)?;
            } else {
                duct::cmd!("dpkg-deb", "--fsys-tarfile", package)
                    .pipe(duct::cmd!("tar", "-xO", format!("./{file}")))
                    .stdout_path(to)
                    .run()
                    .context(format_args!("cannot take {file} out of {wanted}"))?;
            }
        } else {
            self.run(
                "apt-get",
                &["source", "--download-only", "--tar-only", "--only-source", &wanted],
                &folder,
            )?;
            let upstream = find(|name| name.contains(".orig.tar.") && !name.ends_with(".asc"));
            // A package that Debian itself has written has no other archive.
            files::copy(
                &upstream.or_else(|_| {
                    find(|name| name.contains(".tar.") && !name.contains(".debian."))
                })?,
                to,
            )?;
        }
        files::remove(&folder)
    }
}
