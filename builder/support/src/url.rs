//! The secrets in URLs. A user name, a password and a query can each hold a token.

use std::ops::Range;

pub struct Parts<'a> {
    /// With its `://`.
    pub scheme: &'a str,
    /// `USER:PASSWORD`, without the `@`.
    pub credentials: Option<&'a str>,
    /// The host and the path.
    pub place: &'a str,
    /// With its `?` or `#`.
    pub query: &'a str,
}

pub fn split(url: &str) -> Parts<'_> {
    let (scheme, rest) = url.split_at(url.find("://").map_or(0, |at| at + 3));
    let (rest, query) = rest.split_at(rest.find(['?', '#']).unwrap_or(rest.len()));
    let authority = rest.split('/').next().unwrap_or(rest);
    let credentials = authority.rsplit_once('@').map(|(credentials, _)| credentials);
    let place = &rest[credentials.map_or(0, |credentials| credentials.len() + 1)..];
    Parts { scheme, credentials, place, query }
}

/// The URL as outputs may record it.
pub fn without_secrets(url: &str) -> String {
    let Parts { scheme, place, .. } = split(url);
    format!("{scheme}{place}")
}

/// `text` with an asterisk for each secret byte of the URLs in it, so that offsets still hold.
pub fn mask(text: &str) -> String {
    let mut masked = text.to_owned();
    let mut hide =
        |range: Range<usize>| masked.replace_range(range.clone(), &"*".repeat(range.len()));
    let mut end = 0;
    while let Some(start) = text[end..].find("://").map(|at| end + at) {
        let length = text[start..].find(|c: char| c.is_whitespace() || "\"'`".contains(c));
        end = length.map_or(text.len(), |length| start + length);
        let Parts { scheme, credentials, query, .. } = split(&text[start..end]);
        let host = start + scheme.len();
        hide(host..host + credentials.map_or(0, str::len));
        hide(end - query.len().saturating_sub(1)..end);
    }
    masked
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn credentials_and_queries_are_dropped_or_masked() {
        for (url, plain, masked) in [
            ("http://h/a@b.tar", "http://h/a@b.tar", "http://h/a@b.tar"),
            ("https://me:p@ss@h:1/a", "https://h:1/a", "https://*******@h:1/a"),
            ("http://token@h", "http://h", "http://*****@h"),
            ("http://h/a.tar?sig=é/@#x", "http://h/a.tar", "http://h/a.tar?**********"),
        ] {
            assert_eq!(without_secrets(url), plain);
            assert_eq!(mask(&format!("a = '{url}' # {url}")), format!("a = '{masked}' # {masked}"));
        }
    }

    #[test]
    fn masking_any_text_keeps_its_length() {
        let pieces = ["://", "@", "?", "#", "/", "é", " ", "\"", ":", "a"];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let text: String = (0..12).map(|_| pieces[random.usize(..pieces.len())]).collect();
            assert_eq!(mask(&text).len(), text.len(), "{text}");
        }
    }
}
