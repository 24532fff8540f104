//! Fetches archives from Debian packages, as any user.
//!
//! apt runs with the host's sources and keys, but with package lists of its own in the cache, so
//! it verifies signatures as usual and needs no root.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::manifest::recipe::Debian;
use crate::plan::cache::Cache;
use crate::plan::host::find_program;
use crate::support::{Context, Error, Result, files, tail};

/// The host's hooks would act on the host's own lists.
const CONFIG: &str = "#clear APT::Update::Pre-Invoke;\n#clear APT::Update::Post-Invoke;\n\
    #clear APT::Update::Post-Invoke-Success;\nAcquire::Languages \"none\";\n\
    Acquire::http::Timeout \"30\";\nAcquire::https::Timeout \"30\";\n\
    Acquire::IndexTargets::deb::DEP-11::DefaultEnabled \"false\";\n";

pub struct Apt {
    folder: PathBuf,
    /// What `apt-get update` said, if it could not reach every source.
    pub update_failure: Option<String>,
    /// The part of Debian that is listed beside the host's own.
    component: Option<String>,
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
        Self::open_with(cache, None, None)
    }

    /// The same, with one more component, such as `non-free-firmware`, wherever there is `main`,
    /// and for another architecture than the host's.
    pub(crate) fn open_with(
        cache: &Cache,
        component: Option<&str>,
        architecture: Option<&str>,
    ) -> Result<Self> {
        let lock = files::lock(&cache.path("locks", "apt"), || ())?;
        let (folder, component) = (cache.path("apt", ""), component.map(str::to_owned));
        let architecture = architecture.map(str::to_owned);
        let mut apt = Self { folder, update_failure: None, component, architecture, _lock: lock };
        for folder in ["lists/partial", "cache/archives/partial"] {
            files::create_folder(&apt.folder.join(folder))?;
        }
        files::write(&apt.folder.join("apt.conf"), CONFIG)?;
        apt.copy_sources()?;
        let update = apt.run("apt-get", &["update", "--error-on=any"], &apt.folder);
        apt.update_failure = update.err().map(|error| error.message().to_owned());
        Ok(apt)
    }

    pub(super) fn lists(&self, component: Option<&str>, architecture: Option<&str>) -> bool {
        (component.is_none() || component == self.component.as_deref())
            && architecture == self.architecture.as_deref()
    }

    /// Copies the host's sources, each with its source packages as well.
    fn copy_sources(&self) -> Result<()> {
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
        let copies = self.folder.join("sources");
        files::empty_folder(&copies)?;
        for (name, path) in lists {
            let Ok(text) = fs::read_to_string(path) else { continue };
            let with_sources = |line: &str| match line.trim_start().split_once([' ', '\t']) {
                Some(("deb", rest)) => format!("deb {rest}\ndeb-src {rest}\n"),
                _ if line.to_lowercase().starts_with("types:") => "Types: deb deb-src\n".to_owned(),
                _ => format!("{line}\n"),
            };
            let lines = text.lines().map(|line| with_sources(&self.with_component(line)));
            files::write(&copies.join(name), lines.collect::<String>())?;
        }
        Ok(())
    }

    fn with_component(&self, line: &str) -> String {
        let code = line.split('#').next().unwrap_or_default();
        let has = |wanted: &str| code.split([' ', '\t', ':']).any(|word| word == wanted);
        let lists_components = has("deb") || code.to_lowercase().starts_with("components:");
        match &self.component {
            Some(component) if lists_components && has("main") && !has(component) => {
                format!("{code} {component}")
            }
            _ => line.to_owned(),
        }
    }

    fn run(&self, program: &str, args: &[&str], folder: &Path) -> Result<String> {
        let mut words: Vec<OsString> =
            vec!["-q".into(), "-c".into(), self.folder.join("apt.conf").into()];
        for (key, name) in [
            ("Dir::State::Lists", "lists"),
            ("Dir::Cache", "cache"),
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
        let output = output.context(format_args!("cannot run {program}"))?;
        if !output.status.success() {
            let said = tail(&String::from_utf8_lossy(&output.stderr), 8);
            return Err(Error::new(format!("`{program} {}` failed:\n{said}", args.join(" "))));
        }
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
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

    fn fetch_source(&self, wanted: &str, folder: &Path) -> Result<()> {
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
            self.run("apt-get", &["source", "--download-only", "--only-source", &wanted], &folder)?;
            files::copy(&find(|name| name.contains(".orig.tar.") && !name.ends_with(".asc"))?, to)?;
        }
        files::remove(&folder)
    }
}
