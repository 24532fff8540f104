//! Reads a file's licence from Debian's machine-readable `copyright`.

use wildmatch::WildMatch;

pub struct Licence {
    pub name: String,
    /// With the copyright notice before it.
    pub text: String,
}

/// A field's value, with the lines that continue it.
fn field(paragraph: &str, name: &str) -> Option<String> {
    let is_it = |line: &str| line.split_once(':').is_some_and(|(own, _)| own == name);
    let mut lines = paragraph.lines().filter(|line| !line.starts_with('#'));
    let first = lines.find(|line| is_it(line))?.split_once(':')?.1;
    let rest = lines.take_while(|line| line.starts_with([' ', '\t']));
    let all = [first].into_iter().chain(rest).map(str::trim);
    Some(Vec::from_iter(all.map(|line| if line == "." { "" } else { line })).join("\n"))
}

/// The last paragraph that names `path` holds.
pub fn licence_of(copyright: &str, path: &str) -> Option<Licence> {
    let paragraphs: Vec<_> = copyright.split("\n\n").collect();
    let own = paragraphs.iter().rfind(|paragraph| {
        let patterns = field(paragraph, "Files").unwrap_or_default();
        patterns.split_whitespace().any(|pattern| WildMatch::new(pattern).matches(path))
    })?;
    let licence = field(own, "License")?;
    let name = licence.lines().next()?.to_owned();
    // A licence that several paragraphs share is spelt out only once.
    let others = paragraphs.iter().filter_map(|paragraph| field(paragraph, "License"));
    let terms = [licence.clone()].into_iter().chain(others).find_map(|licence| {
        licence.split_once('\n').filter(|(own, _)| *own == name).map(|(_, terms)| terms.to_owned())
    });
    let notice = field(own, "Copyright").map(|holders| format!("Copyright: {}", holders.trim()));
    Some(Licence { name, text: Vec::from_iter(notice.into_iter().chain(terms)).join("\n\n") })
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "Format: x\n\nFiles: *\nCopyright: All\nLicense: A\n\n\
        Files: nic/*.fw\n wifi/b?.bin\nCopyright: 2010, Maker\nLicense: B\n One.\n .\n Two.\n\n\
        License: A\n Shared.\n";

    #[test]
    fn the_last_paragraph_that_names_a_file_gives_its_licence() {
        let of = |path| licence_of(SAMPLE, path).map(|found| (found.name, found.text)).unwrap();
        let own = ("B".to_owned(), "Copyright: 2010, Maker\n\nOne.\n\nTwo.".to_owned());
        assert_eq!([of("nic/a/b.fw"), of("wifi/b1.bin")], [own.clone(), own]);
        assert_eq!(of("wifi/b12.bin"), ("A".to_owned(), "Copyright: All\n\nShared.".to_owned()));
    }

    #[test]
    fn damaged_files_give_names_from_themselves() {
        let mut random = fastrand::Rng::with_seed(13);
        for _ in 0..500 {
            let mut damaged = SAMPLE.to_owned();
            damaged.remove(random.usize(..damaged.len()));
            assert!(licence_of(&damaged, "nic/a.fw").is_none_or(|own| damaged.contains(&own.name)));
        }
    }
}
