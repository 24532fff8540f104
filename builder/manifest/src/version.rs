//! Kernel versions, and the conditions on them that fragments and patches can have.

use std::fmt::{self, Display};

use vehicle_support::{Place, Result};

/// Up to four numbers. Those left out are zero, so 6.12 comes before 6.12.1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version([u16; 4]);

impl Version {
    /// What a recipe that names no version counts as.
    pub const NEWEST: Self = Self([u16::MAX; 4]);

    pub const fn new(major: u16, minor: u16) -> Self {
        Self([major, minor, 0, 0])
    }

    pub fn parse(text: &str) -> Option<Self> {
        let number = |part: &str| part.parse().ok().filter(|_| !part.starts_with('+'));
        let given: Vec<u16> = text.split('.').map(number).collect::<Option<_>>()?;
        let mut numbers = [0; 4];
        numbers.get_mut(..given.len())?.copy_from_slice(&given);
        Some(Self(numbers))
    }

    /// The version at the top of a kernel's Makefile.
    pub fn of_makefile(text: &str) -> Option<Self> {
        let value = |name: &str| {
            let after = |line| str::strip_prefix(line, name)?.trim_start().strip_prefix('=');
            text.lines().find_map(after).map(str::trim)
        };
        let three = [value("VERSION")?, value("PATCHLEVEL")?, value("SUBLEVEL")?].join(".");
        // The updates of a 2.6 kernel are counted here, as `.71`.
        let extra = value("EXTRAVERSION").filter(|it| it.starts_with('.')).unwrap_or_default();
        Self::parse(&format!("{three}{extra}")).or_else(|| Self::parse(&three))
    }
}

impl Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = self.0.iter().rposition(|&number| number != 0).unwrap_or(0).max(1);
        let parts: Vec<_> = self.0[..=shown].iter().map(u16::to_string).collect();
        f.write_str(&parts.join("."))
    }
}

/// Such as `>= 2.6.31, < 3.2`.
#[derive(Debug, Clone)]
pub struct Condition {
    since: Option<Version>,
    before: Option<Version>,
    pub place: Place,
}

impl Condition {
    pub fn parse(text: &str, place: &Place) -> Result<Self> {
        let mut condition = Self { since: None, before: None, place: place.clone() };
        let wrong = || {
            place
                .error(format!("`{}` is not a condition on the kernel's version", text.trim()))
                .note("write `>= 2.6.31`, `< 3.2`, or both with a comma between them")
        };
        for part in text.split(',').map(str::trim) {
            let (bound, version) = match part.strip_prefix(">=") {
                Some(version) => (&mut condition.since, version),
                None => (&mut condition.before, part.strip_prefix('<').ok_or_else(wrong)?),
            };
            if bound.replace(Version::parse(version.trim()).ok_or_else(wrong)?).is_some() {
                return Err(wrong());
            }
        }
        match (condition.since, condition.before) {
            (Some(since), Some(before)) if since >= before => {
                Err(place.error(format!("no version is at least {since} and below {before}")))
            }
            _ => Ok(condition),
        }
    }

    /// The condition that holds where both do.
    pub fn and(self, other: Option<&Self>) -> Self {
        let before = self.before.into_iter().chain(other.and_then(|it| it.before)).min();
        Self { since: self.since.max(other.and_then(|it| it.since)), before, ..self }
    }

    pub fn holds(&self, version: Version) -> bool {
        self.since.is_none_or(|it| version >= it) && self.before.is_none_or(|it| version < it)
    }
}

/// The version that a recipe claims, and each condition that was decided by it.
#[derive(Debug)]
pub struct Assumed {
    version: Version,
    decided: Vec<Condition>,
}

impl Assumed {
    pub(crate) fn new(version: Option<Version>) -> Self {
        Self { version: version.unwrap_or(Version::NEWEST), decided: Vec::new() }
    }

    /// Fails, at `place`, unless the kernel is at least `least`.
    pub(crate) fn require(&self, least: Version, what: &str, place: &Place) -> Result<()> {
        if self.version >= least {
            return Ok(());
        }
        Err(place.error(format!("{what} needs Linux {least}, and the kernel is {}", self.version)))
    }

    pub(crate) fn takes(&mut self, condition: Option<&Condition>) -> bool {
        self.decided.extend(condition.cloned());
        condition.is_none_or(|it| it.holds(self.version))
    }

    /// Fails if the source's own version would have decided anything otherwise.
    pub fn confirm(&self, found: Version, recipe: &str) -> Result<()> {
        let differs = |it: &&Condition| it.holds(found) != it.holds(self.version);
        let Some(condition) = self.decided.iter().find(differs) else { return Ok(()) };
        let claim = match self.version {
            Version::NEWEST => "names no version".to_owned(),
            version => format!("says {version}"),
        };
        Err(condition
            .place
            .error(format!("the source is Linux {found}, but the recipe `{recipe}` {claim}"))
            .note(format!("this line depends on it; set `version = \"{found}\"` under [build]")))
    }
}
