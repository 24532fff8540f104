//! Does what programs need of their packages' install scripts.

use std::collections::{BTreeMap, BTreeSet};

use super::{Entry, Layout};
use crate::image::tree::{Body, Data, Tree};
use crate::manifest::Vehicle;
use crate::manifest::files::check_image_path;
use crate::manifest::requirements::normalised;
use crate::plan::cache::Cache;
use crate::run::packages::scripts::Alternative;
use crate::run::packages::{Package, is_within};
use crate::support::Result;

const CERTIFICATES: &str = "/usr/share/ca-certificates";
const OWN_CERTIFICATES: &str = "/usr/local/share/ca-certificates";
const BUNDLE: &str = "/etc/ssl/certs/ca-certificates.crt";

/// The groups that every Debian system has, and that packages therefore never make.
const GROUPS: [(&str, u32); 12] = [
    ("root", 0),
    ("daemon", 1),
    ("adm", 4),
    ("tty", 5),
    ("disk", 6),
    ("dialout", 20),
    ("audio", 29),
    ("www-data", 33),
    ("video", 44),
    ("plugdev", 46),
    ("users", 100),
    ("nogroup", 65534),
];
const FIRST_SYSTEM_ID: u32 = 101;

impl Layout {
    pub(super) fn install(&mut self, vehicle: &Vehicle, tree: &Tree, cache: &Cache) -> Result<()> {
        self.choose_alternatives();
        self.link_libraries(vehicle.board.cpu.architecture().multiarch);
        self.bundle_certificates(tree, cache)?;
        self.add_accounts();
        self.add_file("/etc/hosts", format!("127.0.0.1 localhost {}\n", vehicle.hostname));
        self.add_file("/etc/nsswitch.conf", "passwd: files\ngroup: files\nhosts: files dns\n");
        self.add_file("/usr/bin/env", include_str!("env.sh"));
        for folder in ["/root", "/var/log", "/var/lib"] {
            self.entries.entry(folder.to_owned()).or_insert(Entry::Folder);
        }
        for (path, target) in [
            ("/var/run", "/run"),
            ("/var/tmp", "/tmp"),
            ("/var/lock", "/tmp"),
            ("/etc/mtab", "/proc/mounts"),
        ] {
            self.add_link(path, target);
        }
        self.packages.iter().for_each(|package| self.warn_of(package));
        Ok(())
    }

    fn add_file(&mut self, path: &str, content: impl Into<Vec<u8>>) {
        self.entries.entry(path.to_owned()).or_insert_with(|| Entry::Made(content.into()));
    }

    fn choose_alternatives(&mut self) {
        let all =
            self.packages.iter().flat_map(|package| package.unpacked.effects.alternatives.clone());
        let mut best = BTreeMap::<String, Alternative>::new();
        for own in all {
            let Some([_, name, _]) =
                own.links.first().filter(|[.., target]| self.entries.contains_key(target))
            else {
                continue;
            };
            if best.get(name).is_none_or(|rival| own.priority > rival.priority) {
                best.insert(name.clone(), own);
            }
        }
        for [link, name, target] in best.into_values().flat_map(|own| own.links) {
            // Some packages have links of their own into this folder.
            let middle = format!("/etc/alternatives/{name}");
            if self.entries.contains_key(&target)
                && check_image_path(&link).and(check_image_path(&middle)).is_ok()
            {
                self.add_link(&middle, &target);
                self.add_link(&link, &middle);
            }
        }
    }

    /// The image has no ld.so.cache, so each library gets a link where the loader looks without one.
    fn link_libraries(&mut self, multiarch: &str) {
        let usual = format!("/usr/lib/{multiarch}");
        let named = self
            .packages
            .iter()
            .flat_map(|package| package.unpacked.effects.library_folders.clone());
        for folder in
            Vec::from_iter([usual.clone(), "/usr/lib".to_owned()].into_iter().chain(named))
        {
            for path in self.children(folder.trim_end_matches('/')) {
                let Entry::Packaged(_, file) = &self.entries[&path] else { continue };
                let soname = file.linking.as_ref().and_then(|linking| linking.soname.clone());
                let link =
                    soname.filter(|name| !name.contains('/')).map(|name| format!("{usual}/{name}"));
                if let Some(link) = link.filter(|link| check_image_path(link).is_ok()) {
                    self.add_link(&link, &path);
                }
            }
        }
    }

    fn bundle_certificates(&mut self, tree: &Tree, cache: &Cache) -> Result<()> {
        let (mut pieces, mut bundle) = (BTreeMap::new(), Vec::new());
        let mut add =
            |certificate: &[u8]| bundle.extend(certificate.trim_ascii_end().iter().chain(b"\n"));
        for path in self.below(CERTIFICATES).filter(|path| path.ends_with(".crt")) {
            let Entry::Packaged(index, file) = &self.entries[path] else { continue };
            let Package { origin, unpacked, .. } = &self.packages[*index];
            if !pieces.contains_key(index) {
                pieces.insert(*index, origin.read_plain(unpacked, cache)?);
            }
            add(&pieces[index][file.offset..][..file.bytes]);
        }
        for (path, own) in &tree.entries {
            if let Body::File(Data::Bytes(certificate)) = &own.body
                && is_within(path, OWN_CERTIFICATES)
                && path.ends_with(".crt")
            {
                add(certificate);
            }
        }
        if !bundle.is_empty() {
            self.add_file(BUNDLE, bundle);
            self.add_link("/usr/lib/ssl/cert.pem", BUNDLE);
        }
        Ok(())
    }

    /// Each user has a group of the same name and number.
    fn add_accounts(&mut self) {
        let effects = || self.packages.iter().map(|package| &package.unpacked.effects);
        let users =
            effects().flat_map(|own| &own.users).map(String::as_str).chain(["daemon", "www-data"]);
        let users = BTreeSet::from_iter(users.filter(|name| !["root", "nobody"].contains(name)));
        let mut names = users.clone();
        names.extend(effects().flat_map(|own| &own.groups).map(String::as_str));
        names.retain(|name| GROUPS.iter().all(|(fixed, _)| fixed != name));
        let groups =
            Vec::from_iter(GROUPS.into_iter().chain(names.into_iter().zip(FIRST_SYSTEM_ID..)));
        let mut passwd =
            "root:*:0:0:root:/root:/bin/sh\nnobody:*:65534:65534::/:/bin/false\n".to_owned();
        let users = groups.iter().filter(|(name, _)| users.contains(name));
        passwd.extend(users.map(|(name, id)| format!("{name}:*:{id}:{id}::/:/bin/false\n")));
        let group = String::from_iter(groups.iter().map(|(name, id)| format!("{name}:*:{id}:\n")));
        self.add_file("/etc/passwd", passwd);
        self.add_file("/etc/group", group);
    }

    fn warn_of(&self, package: &Package) {
        let (name, effects) = (package.name(), &package.unpacked.effects);
        if let Some(first) = effects.unclear.first() {
            eprintln!(
                "warning: only {name}'s install script could work out {first}, so that is not done"
            );
        }
        for needed in effects.requires.iter().filter(|needed| !self.has_python_project(needed)) {
            let error =
                package.place.error(format!("{name} needs {needed}, which the image lacks"));
            error
                .note(format!("pin it here, or add \"python3-{needed}\" to `debian.packages`"))
                .warn();
        }
    }

    fn has_python_project(&self, name: &str) -> bool {
        let records = self
            .entries
            .keys()
            .filter(|path| path.ends_with("-info"))
            .filter_map(|path| path.rsplit('/').next());
        let project = |record: &str| {
            normalised(record.trim_end_matches(".egg-info").split('-').next().unwrap_or(record))
        };
        records.map(project).any(|own| own == name)
            || self.packages.iter().any(|package| package.is_wheel() && package.name() == name)
    }
}
