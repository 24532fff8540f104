//! What the lock file records of Debian's packages and of Python's wheels.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::manifest::is_debian_package;
use crate::support::{Place, digest};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct PackagePin {
    pub version: String,
    /// Its path in the repository, or a wheel's name.
    pub file: String,
    pub sha256: String,
    /// Debian's source package, as `NAME=VERSION`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
}

impl PackagePin {
    /// Its words go to apt and pip, so none may pass for an option.
    pub(super) fn is_sound(&self, name: &str) -> bool {
        let is_word = |word: &str| {
            word.starts_with(|c: char| c.is_ascii_alphanumeric())
                && !word.contains(char::is_whitespace)
        };
        let is_source = |source: &String| {
            is_word(source) && source.split('=').next().is_some_and(is_debian_package)
        };
        digest::is_valid(&self.sha256)
            && is_word(name)
            && !name.contains('/')
            && is_word(&self.version)
            && self.source.as_ref().is_none_or(is_source)
    }

    pub fn file_name(&self) -> &str {
        self.file.rsplit('/').next().unwrap_or(&self.file)
    }
}

/// All that one request has come to. It holds for as long as the request is the same.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct PackageSet<T = PackagePin> {
    pub requested: Vec<String>,
    pub packages: BTreeMap<String, T>,
}

/// A pin, and the line that errors about it point to.
pub type Placed = (PackagePin, Place);

impl PackageSet<Placed> {
    pub fn without_places(&self) -> PackageSet {
        let pins = self.packages.iter().map(|(name, (pin, _))| (name.clone(), pin.clone()));
        PackageSet { requested: self.requested.clone(), packages: pins.collect() }
    }
}
