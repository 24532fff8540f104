//! What the builder and the ground tools all need: errors, text files, digests, careful file
//! operations, the cache's folders and the lab's key.

pub mod cache;
pub mod digest;
pub mod error;
pub mod files;
pub mod key;
pub mod ssh;
pub mod text;
pub mod url;

pub use error::{Context, Error, Result};
pub use text::{Place, Text};

/// Quotes `word` so that a POSIX shell reads it back as one word, unchanged.
pub fn shell_quote(word: &str) -> String {
    if !word.is_empty() && word.chars().all(is_shell_safe) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// Whether neither a shell nor make gives `c` a meaning of its own inside a word.
pub fn is_shell_safe(c: char) -> bool {
    c.is_ascii_alphanumeric() || "/._-".contains(c)
}

/// The candidate that `word` is most likely a slip for.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let allowed = (word.chars().count() / 3).clamp(1, 3);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= 4 * allowed)
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}

/// A note that suggests the closest of `known`, or else lists them.
pub fn suggest(word: &str, known: &[impl AsRef<str>]) -> String {
    let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
    match closest(word, known.iter().copied()) {
        Some(candidate) => format!("did you mean `{candidate}`?"),
        None if known.is_empty() => "there are none to choose from".to_owned(),
        None => format!("the choices are: {}", known.join(", ")),
    }
}

/// The last `count` lines of `text`.
pub fn tail(text: &str, count: usize) -> String {
    let lines: Vec<&str> = text.lines().collect();
    lines[lines.len().saturating_sub(count)..].join("\n")
}
