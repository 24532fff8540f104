//! File permissions, as `chmod` reads them and `ls` shows them.

use super::number;

/// Applies an octal or symbolic mode to a file's permissions.
pub fn apply(mode: &[u8], mut permissions: u32, is_folder: bool, umask: u32) -> Option<u32> {
    if let Some(octal) = number::in_radix(mode, 8) {
        return (octal <= 0o7777).then_some(octal);
    }
    for clause in mode.split(|&byte| byte == b',') {
        let is_operator = |byte: &u8| matches!(byte, b'+' | b'-' | b'=');
        let (classes, mut actions) = clause.split_at(clause.iter().position(is_operator)?);
        let mut named = 0;
        for class in classes {
            named |= match class {
                b'u' => 0o4700,
                b'g' => 0o2070,
                b'o' => 0o1007,
                b'a' => 0o7777,
                _ => return None,
            };
        }
        // Naming nobody means everybody, except that the umask is respected.
        let (cleared, allowed) = if named == 0 { (0o7777, !umask) } else { (named, named) };
        while let Some(operator) = actions.split_off_first() {
            let mut bits = 0;
            while !actions.first().is_none_or(is_operator) {
                bits |= match actions.split_off_first()? {
                    b'r' => 0o444,
                    b'w' => 0o222,
                    b'X' if !is_folder && permissions & 0o111 == 0 => 0,
                    b'x' | b'X' => 0o111,
                    b's' => 0o6000,
                    b't' => 0o1000,
                    _ => return None,
                } & allowed;
            }
            permissions = match operator {
                b'+' => permissions | bits,
                b'-' => permissions & !bits,
                _ => permissions & !cleared | bits,
            };
        }
    }
    Some(permissions)
}

pub fn format(permissions: u32) -> [u8; 9] {
    let mut letters = *b"rwxrwxrwx";
    for (at, letter) in letters.iter_mut().enumerate() {
        let set = permissions & (0o400 >> at) != 0;
        if at % 3 == 2 && permissions & (0o4000 >> (at / 3)) != 0 {
            let special = if at == 8 { b't' } else { b's' };
            *letter = if set { special } else { special.to_ascii_uppercase() };
        } else if !set {
            *letter = b'-';
        }
    }
    letters
}
