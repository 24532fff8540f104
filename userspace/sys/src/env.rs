//! The environment with which the program was started.

/// The value of a variable.
pub fn var(name: &[u8]) -> Option<&'static [u8]> {
    let entries = crate::runtime::environment();
    entries.iter().find_map(|entry| entry.strip_prefix(name)?.strip_prefix(b"="))
}
