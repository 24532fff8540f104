//! pip's requirements file, in which every line pins one version.

use std::sync::Arc;

use vehicle_support::{Place, Result, Text, digest};

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Requirement {
    /// As [`normalised`] gives it.
    pub name: String,
    pub version: String,
    /// The condition after `;`.
    pub marker: Option<String>,
    /// The wheel must have one of these, if there are any.
    pub sha256: Vec<String>,
    pub place: Place,
}

/// A project's name in the one spelling of PEP 503.
pub fn normalised(name: &str) -> String {
    let parts = name.split(['-', '_', '.']).filter(|part| !part.is_empty());
    Vec::from_iter(parts).join("-").to_lowercase()
}

impl Requirement {
    /// As pip takes it.
    pub fn word(&self) -> String {
        let marker = self.marker.iter().map(|marker| format!("; {marker}"));
        format!("{}=={}{}", self.name, self.version, String::from_iter(marker))
    }

    fn parse(line: &str, place: Place) -> Result<Self> {
        if line.starts_with('-') {
            let option = line.split([' ', '=']).next().unwrap_or(line);
            return Err(place
                .error(format!("a requirements file cannot have the option `{option}`"))
                .note("list each wheel in this file; pip's own configuration names the index"));
        }
        let mut parts = line.split("--hash");
        let first = parts.next().unwrap_or_default();
        let (pin, marker) = first.split_once(';').map_or((first, None), |(a, b)| (a, Some(b)));
        let (name, version) = pin.split_once("==").unwrap_or((pin, ""));
        // Extras only bring more requirements, which a pinned file lists anyway.
        let (name, version) = (name.split('[').next().unwrap_or(name).trim(), version.trim());
        let is_word = |word: &str, others: &str| {
            word.starts_with(|c: char| c.is_ascii_alphanumeric())
                && word.chars().all(|c| c.is_ascii_alphanumeric() || others.contains(c))
        };
        if !is_word(name, "-_.") || !is_word(version, ".+!-_") {
            return Err(place
                .error("this requirement is not pinned as NAME==VERSION")
                .note("`pip freeze` and `pip-compile` write such files"));
        }
        if marker.is_some_and(|marker| marker.contains("platform_machine")) {
            let error = place.error("`platform_machine` would be the host's, and not the board's");
            return Err(error.note("give each board a file of its own"));
        }
        let hash = |part: &str| {
            let hash = part.trim_start_matches(['=', ' ']).trim().strip_prefix("sha256:");
            let hash = hash.map(str::to_lowercase).filter(|hash| digest::is_valid(hash));
            hash.ok_or_else(|| place.error("`--hash` takes `sha256:` and 64 hexadecimal digits"))
        };
        Ok(Self {
            name: normalised(name),
            version: version.to_owned(),
            marker: marker.map(|marker| marker.trim().to_owned()),
            sha256: parts.map(hash).collect::<Result<_>>()?,
            place,
        })
    }
}

pub fn parse(text: &Arc<Text>) -> Result<Vec<Requirement>> {
    let (mut all, mut lines) = (Vec::<Requirement>::new(), text.lines());
    let code = |line: &str| line.split('#').next().unwrap_or_default().trim().to_owned();
    while let Some((line, place)) = lines.next() {
        let mut whole = code(line);
        while whole.ends_with('\\') {
            whole.pop();
            whole += &format!(" {}", lines.next().map(|(next, _)| code(next)).unwrap_or_default());
        }
        if whole.trim().is_empty() {
            continue;
        }
        let own = Requirement::parse(whole.trim(), place)?;
        if let Some(first) =
            all.iter().find(|other| (&other.name, &other.marker) == (&own.name, &own.marker))
        {
            return Err(own
                .place
                .error(format!("`{}` is listed at {} too", own.name, first.place)));
        }
        all.push(own);
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    fn read(text: &str) -> Result<Vec<Requirement>> {
        parse(&Text::new(Path::new("requirements.txt"), Path::new(""), text.to_owned()))
    }

    fn sample() -> String {
        let hash = "a".repeat(64);
        format!(
            "# made by pip-compile\nPy_Serial[cp2110] == 3.5 \\\n    --hash=sha256:{hash} \\\n    \
             --hash=sha256:{hash}\n    # via x\n\nsix==1.16.0 ; python_version >= \"3\"  # why\n"
        )
    }

    #[test]
    fn what_pip_compile_writes_is_read() {
        let all = read(&sample()).unwrap();
        let words = Vec::from_iter(all.iter().map(Requirement::word));
        assert_eq!(words, ["py-serial==3.5", "six==1.16.0; python_version >= \"3\""]);
        assert_eq!(all[0].sha256.len(), 2);
    }

    #[test]
    fn what_pins_nothing_is_refused_at_its_line() {
        for line in [
            "numpy",
            "numpy>=1",
            "numpy==1.*",
            "a @ file:///a",
            "-r b.txt",
            "six==2",
            "a==1 --hash=md5:0",
        ] {
            let error = read(&format!("six==1\n{line}\n")).unwrap_err().to_string();
            assert!(error.contains("requirements.txt:2"), "{error}");
        }
    }

    #[test]
    fn no_damage_makes_a_word_that_pip_could_take_for_an_option() {
        let mut random = fastrand::Rng::with_seed(14);
        for _ in 0..2000 {
            let mut text = sample();
            text.insert(
                random.usize(..text.len()),
                random.choice("-\n\\;=# é".chars().collect::<Vec<_>>()).unwrap(),
            );
            for word in read(&text).iter().flatten().map(Requirement::word) {
                assert!(word.starts_with(char::is_alphanumeric) && !word.contains('\n'), "{word}");
            }
        }
    }
}
