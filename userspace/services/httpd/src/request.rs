//! Reading a request. Only its first line matters, since no header changes the answer.

use vehicle_daemon::procfs::pieces;

pub const MAX_BYTES: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(test, derive(Debug))]
pub enum Answer {
    Page,
    Status,
    BadRequest,
    NotFound,
    MethodNotAllowed,
    LongLine,
    LongHeaders,
}

#[cfg_attr(test, derive(Debug, PartialEq))]
pub struct Request {
    pub answer: Answer,
    pub head_only: bool,
}

/// Gives `None` while more has to come.
pub fn parse(bytes: &[u8]) -> Option<Request> {
    let is_full = bytes.len() >= MAX_BYTES;
    let bytes = bytes[..bytes.len().min(MAX_BYTES)].trim_ascii_start();
    let answer = decide(bytes, is_full)?;
    Some(Request { answer, head_only: bytes.starts_with(b"HEAD ") })
}

fn decide(bytes: &[u8], is_full: bool) -> Option<Answer> {
    let mut lines = bytes.split_inclusive(|&byte| byte == b'\n');
    let Some([first @ .., b'\n']) = lines.next() else {
        return is_full.then_some(Answer::LongLine);
    };
    let [method, target, b"HTTP/1.0" | b"HTTP/1.1"] = pieces(first.trim_ascii_end(), b" ")[..]
    else {
        return Some(Answer::BadRequest);
    };
    for line in lines {
        match line {
            b"\n" | b"\r\n" => return Some(route(method, target)),
            [.., b'\n'] if !line.contains(&b':') => return Some(Answer::BadRequest),
            _ => {}
        }
    }
    is_full.then_some(Answer::LongHeaders)
}

fn route(method: &[u8], target: &[u8]) -> Answer {
    let target = target.split(|&byte| byte == b'?').next().unwrap_or_default();
    // A request that has passed through a proxy may still name the host.
    let path = match target.strip_prefix(b"http://") {
        Some(rest) => {
            rest.iter().position(|&byte| byte == b'/').map_or(&b"/"[..], |at| &rest[at..])
        }
        None => target,
    };
    match path {
        _ if !matches!(method, b"GET" | b"HEAD") => Answer::MethodNotAllowed,
        b"/" => Answer::Page,
        b"/status.json" => Answer::Status,
        [b'/', ..] => Answer::NotFound,
        _ => Answer::BadRequest,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;

    const PARTS: [&str; 12] =
        ["GET", "HEAD", " ", "/", "status.json", "?", "HTTP/1.1", "\r\n", "\n", ":", "é", "\0"];

    /// A good request with a few parts put in or changed.
    fn mangled(rng: &mut Rng) -> Vec<u8> {
        let mut parts = vec!["GET", " ", "/", " ", "HTTP/1.1", "\r\n", "a", ":", "\r\n", "\r\n"];
        for _ in 0..rng.usize(..3) {
            let at = rng.usize(..parts.len());
            parts.splice(at..at + rng.usize(..2), rng.choice(PARTS));
        }
        parts.concat().into()
    }

    #[test]
    fn the_answer_does_not_depend_on_how_the_bytes_arrive() {
        let (mut rng, mut pages) = (Rng::with_seed(80), 0);
        for _ in 0..2000 {
            let bytes = mangled(&mut rng);
            let earliest = (0..=bytes.len()).find_map(|cut| parse(&bytes[..cut]));
            assert_eq!(earliest, parse(&bytes), "{}", bytes.escape_ascii());
            pages += usize::from(earliest.is_some_and(|it| it.answer == Answer::Page));
        }
        assert!((500..1500).contains(&pages), "{pages}");
    }

    #[test]
    fn a_full_buffer_always_has_an_answer() {
        let mut rng = Rng::with_seed(431);
        for _ in 0..200 {
            let mut bytes = mangled(&mut rng);
            bytes.truncate(rng.usize(..bytes.len()));
            bytes.resize(MAX_BYTES, rng.choice(*b"a \r\n:\xff").unwrap());
            assert!(parse(&bytes).is_some(), "{}", bytes.escape_ascii());
        }
    }
}
