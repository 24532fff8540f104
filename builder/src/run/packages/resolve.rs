//! Has apt work out all that some packages depend on, for a system that has nothing installed.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

use crate::manifest::debian::Wanted;
use crate::plan::package_pins::PackagePin;
use crate::run::apt::Apt;
use crate::support::{Error, Result, closest, digest, files, url};

pub struct Request<'a> {
    pub wanted: &'a [Wanted],
    /// These count as installed.
    pub omitted: Vec<&'a str>,
    pub architecture: &'a str,
}

impl Request<'_> {
    /// Sorted, and so the same for equal requests.
    pub fn words(&self) -> Vec<String> {
        let omitted = self.omitted.iter().map(|name| format!("-{name}"));
        let mut words = Vec::from_iter(self.wanted.iter().map(Wanted::word).chain(omitted));
        words.sort_by(|a, b| (a.starts_with('-'), a).cmp(&(b.starts_with('-'), b)));
        words.dedup();
        words
    }
}

/// Packages stay at the versions of `earlier`, where those are served and fit.
pub fn resolve(
    apt: &Apt,
    request: &Request<'_>,
    earlier: &BTreeMap<String, PackagePin>,
) -> Result<BTreeMap<String, PackagePin>> {
    let chosen = choose(apt, request, earlier).or_else(|error| match earlier.is_empty() {
        true => Err(error),
        false => choose(apt, request, &BTreeMap::new()),
    })?;
    let words = Vec::from_iter(chosen.iter().map(|(name, version)| format!("{name}={version}")));
    let arguments = Vec::from_iter(["show"].into_iter().chain(words.iter().map(String::as_str)));
    let records = if words.is_empty() {
        String::new()
    } else {
        apt.run("apt-cache", &arguments, apt.folder())?
    };
    let mut pins = BTreeMap::new();
    for (name, pin) in records.split("\n\n").filter_map(read_record) {
        pins.entry(name).or_insert(pin);
    }
    match chosen.keys().find(|name| !pins.contains_key(*name)) {
        Some(name) => {
            Err(request.wanted[0].place.error(format!("apt's lists have no SHA-256 for {name}")))
        }
        None => Ok(pins),
    }
}

fn read_record(record: &str) -> Option<(String, PackagePin)> {
    let field =
        |name: &str| record.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
    let (name, version) = (field("Package")?, field("Version")?);
    let source = field("Source").unwrap_or(name);
    let (source, its_version) = source.split_once(" (").unwrap_or((source, version));
    let pin = PackagePin {
        version: version.to_owned(),
        file: field("Filename")?.to_owned(),
        sha256: field("SHA256").filter(|sha256| digest::is_valid(sha256))?.to_owned(),
        source: Some(format!("{source}={}", its_version.trim_end_matches(')'))),
    };
    Some((name.to_owned(), pin))
}

/// The version of each package that apt would install.
fn choose(
    apt: &Apt,
    request: &Request<'_>,
    earlier: &BTreeMap<String, PackagePin>,
) -> Result<BTreeMap<String, String>> {
    let installed = request.omitted.iter().map(|name| {
        format!(
            "Package: {name}\nStatus: install ok installed\nVersion: 9999:0\nArchitecture: {}\n\
             Multi-Arch: foreign\n\n",
            request.architecture
        )
    });
    let preferred = earlier.iter().map(|(name, pin)| {
        format!("Package: {name}\nPin: version {}\nPin-Priority: 1001\n\n", pin.version)
    });
    files::write(&apt.folder().join("status"), String::from_iter(installed))?;
    files::write(&apt.folder().join("preferences"), String::from_iter(preferred))?;
    let wanted = Vec::from_iter(request.wanted.iter().map(Wanted::word));
    // A simulation would also work out an order, which takes twice as long.
    let mut arguments = vec![
        "install",
        "--print-uris",
        "--yes",
        "--no-install-recommends",
        "--no-install-suggests",
    ];
    let options = [
        "Dir::State::Status=./status",
        "Dir::State::extended_states=./none",
        "Dir::Etc::Preferences=./preferences",
        "Debug::NoLocking=true",
    ];
    arguments.extend(options.into_iter().flat_map(|option| ["-o", option]));
    arguments.extend(wanted.iter().map(String::as_str));
    let output = apt.try_run("apt-get", &arguments, apt.folder())?;
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let read = |line: &str| {
        let mut parts = line.strip_prefix('\'')?.split_once("' ")?.1.split('_');
        let mut next = || Some(percent_decode_str(parts.next()?).decode_utf8_lossy().into_owned());
        Some((next()?, next()?))
    };
    let chosen = BTreeMap::from_iter(said.lines().filter_map(read));
    // To apt, a `+` after a name that it knows asks for that name.
    let is_misread =
        |wanted: &Wanted| wanted.name.ends_with('+') && !chosen.contains_key(&wanted.name);
    if output.status.success() && !request.wanted.iter().any(is_misread) {
        return Ok(chosen);
    }
    let error = explain(apt, request, &said)?;
    Err(apt.update_failure.iter().fold(error, |error, failure| error.note(url::mask(failure))))
}

/// The versions of a binary package that are served.
pub fn served(apt: &Apt, name: &str) -> Result<Vec<String>> {
    let table = apt.run("apt-cache", &["madison", name], apt.folder())?;
    let rows = table.lines().filter(|row| row.ends_with("Packages"));
    let mut versions =
        Vec::from_iter(rows.filter_map(|row| Some(row.split('|').nth(1)?.trim().to_owned())));
    versions.dedup();
    Ok(versions)
}

pub fn no_longer_served(name: &str, version: &str, served: &[String]) -> Error {
    let error = Error::new(format!("{name} {version} is not among the versions that apt serves"));
    match served.is_empty() {
        true => error,
        false => error.note(format!("there is {}", served.join(" and "))),
    }
}

fn explain(apt: &Apt, request: &Request<'_>, said: &str) -> Result<Error> {
    let names = apt.run("apt-cache", &["pkgnames"], apt.folder())?;
    for Wanted { name, version, place, .. } in request.wanted {
        let is_virtual = said.contains(&format!("Package {name} is a virtual package"))
            || said.contains(&format!("instead of '{name}'"));
        if !names.lines().any(|known| known == name) && !is_virtual {
            let error =
                place.error(format!("Debian has no package `{name}` for {}", request.architecture));
            let usual = [
                name.replacen("python-", "python3-", 1),
                format!("python3-{}", name.trim_start_matches("py")),
                format!("python3-{name}"),
                format!("{name}3"),
                format!("lib{name}"),
            ];
            let usual = usual
                .iter()
                .map(String::as_str)
                .find(|guess| names.lines().any(|known| known == *guess));
            return Ok(match usual.or_else(|| closest(name, names.lines())) {
                Some(meant) => error.note(format!("did you mean `{meant}`?")),
                None => error.note("`apt-cache search WORD` finds packages, and `debian.components` adds `non-free`"),
            });
        }
        if let Some(version) = version
            && let served = served(apt, name)?
            && !served.contains(version)
        {
            return Ok(no_longer_served(name, version, &served).at(place));
        }
    }
    let starts_reasons = |line: &&str| {
        line.contains("unmet dependencies")
            || line.starts_with("Package ")
            || line.starts_with("E: ")
    };
    let reasons =
        Vec::from_iter(said.lines().skip_while(|line| !starts_reasons(line)).take(20)).join("\n");
    let is_named =
        |wanted: &&Wanted| reasons.split([' ', '\n', '\'', ':']).any(|word| word == wanted.name);
    let culprit = request.wanted.iter().rfind(is_named).unwrap_or(&request.wanted[0]);
    let fault = match reasons.contains("Conflicts:") || reasons.contains("Breaks:") {
        true => "is in conflict with another package",
        false => "cannot be installed",
    };
    Ok(culprit
        .place
        .error(format!("`{}` {fault}", culprit.name))
        .note(format!("apt says:\n{reasons}")))
}
