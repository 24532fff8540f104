//! Writing JSON that is valid whatever bytes go into it.

#![cfg_attr(not(test), no_std)]

extern crate alloc;

use alloc::vec::Vec;

/// A document being written. An empty key marks an element of a list, or the document itself.
#[derive(Default)]
pub struct Json(pub Vec<u8>);

impl Json {
    #[inline(never)]
    fn put(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn begin(&mut self, key: &str, start: &[u8]) {
        if !matches!(self.0.last(), None | Some(b'{' | b'[')) {
            self.put(b",");
        }
        if !key.is_empty() {
            for part in [b"\"", key.as_bytes(), b"\":"] {
                self.put(part);
            }
        }
        self.put(start);
    }

    pub fn object(&mut self, key: &str, members: &dyn Fn(&mut Self)) {
        self.begin(key, b"{");
        members(self);
        self.put(b"}");
    }

    pub fn list(&mut self, key: &str, elements: &dyn Fn(&mut Self)) {
        self.begin(key, b"[");
        elements(self);
        self.put(b"]");
    }

    pub fn null(&mut self, key: &str) {
        self.begin(key, b"null");
    }

    pub fn boolean(&mut self, key: &str, value: bool) {
        self.begin(key, if value { b"true" } else { b"false" });
    }

    pub fn number(&mut self, key: &str, value: u32) {
        self.begin(key, b"");
        self.put_digits(value);
    }

    fn put_digits(&mut self, value: u32) {
        if value >= 10 {
            self.put_digits(value / 10);
        }
        self.put(&[b'0' + (value % 10) as u8]);
    }

    /// Copies a number that is already text, or writes null if JSON would not take it for one.
    pub fn numeral(&mut self, key: &str, text: &[u8]) {
        let digits = |part: &[u8]| !part.is_empty() && part.iter().all(u8::is_ascii_digit);
        let mut parts = text.strip_prefix(b"-").unwrap_or(text).split(|&byte| byte == b'.');
        let valid =
            parts.next().is_some_and(|whole| digits(whole) && !matches!(whole, [b'0', _, ..]))
                && parts.next().is_none_or(digits)
                && parts.next().is_none();
        if valid { self.begin(key, text) } else { self.null(key) }
    }

    /// In text that is not UTF-8, each byte beyond ASCII becomes the replacement character.
    pub fn text(&mut self, key: &str, text: &[u8]) {
        let is_utf8 = str::from_utf8(text).is_ok();
        self.begin(key, b"\"");
        for &byte in text {
            match byte {
                b'"' | b'\\' => self.put(&[b'\\', byte]),
                ..b' ' => {
                    self.put(b"\\u00");
                    self.put(&[b'0' + byte / 16, b"0123456789abcdef"[usize::from(byte % 16)]]);
                }
                0x80.. if !is_utf8 => self.put("\u{fffd}".as_bytes()),
                _ => self.put(&[byte]),
            }
        }
        self.put(b"\"");
    }

    /// Copies a string or a number from a flat object without escapes, or else writes null.
    pub fn copy_member(&mut self, key: &str, object: &[u8]) {
        self.copy_member_as(key, key, object);
    }

    /// The same, for a member that has another `name` there.
    pub fn copy_member_as(&mut self, key: &str, name: &str, object: &[u8]) {
        let mut label = Self::default();
        label.begin(name, b"");
        let value = (0..object.len()).find_map(|at| object[at..].strip_prefix(&label.0[..]));
        match value.unwrap_or_default().trim_ascii_start() {
            [b'"', rest @ ..] => match rest.iter().position(|&byte| byte == b'"') {
                Some(end) => self.text(key, &rest[..end]),
                None => self.null(key),
            },
            rest => {
                let mut words = rest.split(|byte| matches!(byte, b',' | b'}' | b' ' | b'\n'));
                self.numeral(key, words.find(|word| !word.is_empty()).unwrap_or_default());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;
    use serde_json::{Value, json};

    fn written(members: &dyn Fn(&mut Json)) -> Value {
        let mut json = Json::default();
        json.object("", members);
        serde_json::from_slice(&json.0).unwrap_or_else(|_| panic!("{}", json.0.escape_ascii()))
    }

    #[test]
    fn text_comes_back_unchanged_if_it_is_utf8_and_valid_if_not() {
        let mut rng = Rng::with_seed(8259);
        for _ in 0..2000 {
            let top = rng.choice(['\x7f', char::MAX]).unwrap();
            let text: String = (0..rng.usize(..16)).map(|_| rng.char(..=top)).collect();
            assert_eq!(written(&|json| json.text("a", text.as_bytes())), json!({ "a": text }));
            let bytes: Vec<u8> = (0..rng.usize(..16)).map(|_| rng.u8(..)).collect();
            assert!(written(&|json| json.text("a", &bytes))["a"].is_string());
        }
    }

    #[test]
    fn numbers_of_every_length_come_back() {
        for number in (0..10).flat_map(|power| [10u32.pow(power) - 1, 10u32.pow(power), u32::MAX]) {
            assert_eq!(written(&|json| json.number("a", number)), json!({ "a": number }));
        }
    }

    #[test]
    fn a_numeral_is_what_json_takes_it_for_or_null() {
        let mut rng = Rng::with_seed(1);
        for _ in 0..2000 {
            let text: Vec<u8> =
                (0..rng.usize(..6)).filter_map(|_| rng.choice(*b"-.019x")).collect();
            let expected = serde_json::from_slice(&text).unwrap_or(Value::Null);
            assert_eq!(written(&|json| json.numeral("a", &text))["a"], expected);
        }
    }

    #[test]
    fn members_are_copied_and_a_damaged_object_does_no_harm() {
        let object = br#"{"note":"slot","old_slot":"b","slot":"a, or }","version":3,"state":null}"#;
        let keys = ["slot", "version", "state", "build"];
        let copy =
            |from: &[u8]| written(&|json| keys.iter().for_each(|k| json.copy_member(k, from)));
        assert_eq!(copy(object), json!({"slot":"a, or }","version":3,"state":null,"build":null}));
        let mut rng = Rng::with_seed(2);
        for _ in 0..1000 {
            let mut damaged = object.to_vec();
            damaged[rng.usize(..object.len())] = rng.u8(..);
            damaged.truncate(rng.usize(..2 * object.len()));
            assert_eq!(copy(&damaged).as_object().unwrap().len(), keys.len());
        }
    }
}
