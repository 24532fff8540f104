//! Lists items by their kind, for a note.

use std::collections::BTreeMap;

/// How many kinds of item, and how many items of a kind, a note spells out.
const LISTED: (usize, usize) = (30, 5);

/// The numbers of the items of each kind.
#[derive(Default)]
pub struct Tally(BTreeMap<String, Vec<usize>>);

impl Tally {
    pub fn add(&mut self, kind: impl Into<String>, number: usize) {
        let numbers = self.0.entry(kind.into()).or_default();
        // The items within a survey share its number.
        if numbers.last() != Some(&number) {
            numbers.push(number);
        }
    }

    /// Such as "HEADING: take-off (item 1), camera (items 3, 5)".
    pub fn note(self, heading: &str) -> Option<String> {
        let list = |words: &mut dyn ExactSizeIterator<Item = String>, most| {
            let start = words.take(most).collect::<Vec<_>>().join(", ");
            if words.len() == 0 { start } else { format!("{start} and {} more", words.len()) }
        };
        let mut kinds = Vec::from_iter(self.0);
        kinds.sort_by_key(|(_, numbers)| numbers[0]);
        let mut phrases = kinds.iter().map(|(kind, numbers)| {
            let noun = if numbers.len() == 1 { "item" } else { "items" };
            format!("{kind} ({noun} {})", list(&mut numbers.iter().map(usize::to_string), LISTED.1))
        });
        (!kinds.is_empty()).then(|| format!("{heading}: {}", list(&mut phrases, LISTED.0)))
    }
}
