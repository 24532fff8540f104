//! Reads a file's licence from Debian's machine-readable `copyright`.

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

/// `*` stands for any text, slashes included, and `?` for one character.
fn matches(pattern: &[u8], path: &[u8]) -> bool {
    // Which prefixes of the path the pattern so far can cover.
    let mut covers = Vec::from_iter((0..=path.len()).map(|length| length == 0));
    for &wanted in pattern {
        if wanted == b'*' {
            (1..covers.len()).for_each(|length| covers[length] |= covers[length - 1]);
        } else {
            for (index, &byte) in path.iter().enumerate().rev() {
                covers[index + 1] = covers[index] && (wanted == b'?' || wanted == byte);
            }
            covers[0] = false;
        }
    }
    covers[path.len()]
}

/// The last paragraph that names `path` holds.
pub fn licence_of(copyright: &str, path: &str) -> Option<Licence> {
    let paragraphs: Vec<_> = copyright.split("\n\n").collect();
    let own = paragraphs.iter().rfind(|paragraph| {
        let patterns = field(paragraph, "Files").unwrap_or_default();
        patterns.split_whitespace().any(|pattern| matches(pattern.as_bytes(), path.as_bytes()))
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
    fn a_pattern_made_from_a_path_matches_it_and_damaged_files_give_names_from_themselves() {
        let mut random = fastrand::Rng::with_seed(13);
        for _ in 0..500 {
            let path = Vec::from_iter((0..random.usize(1..12)).map(|_| random.u8(b'a'..=b'c')));
            let (mut pattern, start) = (path.clone(), random.usize(..path.len()));
            pattern[random.usize(..path.len())] = b'?';
            assert!(matches(&pattern, &path) && !matches(&pattern, &path[1..]));
            pattern.splice(start..random.usize(start..=path.len()), *b"*");
            assert!(matches(&pattern, &path) && !matches(&[&pattern[..], b"d"].concat(), &path));

            let mut damaged = SAMPLE.to_owned();
            damaged.remove(random.usize(..damaged.len()));
            assert!(licence_of(&damaged, "nic/a.fw").is_none_or(|own| damaged.contains(&own.name)));
        }
    }
}
