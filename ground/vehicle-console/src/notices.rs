//! Short messages to the operator.

use std::time::{Duration, Instant};

const LIFETIME: Duration = Duration::from_secs(6);
const MAX_NOTICES: usize = 4;

pub struct Notice {
    pub text: String,
    /// `None` for one that stays until it is dismissed.
    pub until: Option<Instant>,
}

#[derive(Default)]
pub struct Notices(pub Vec<Notice>);

impl Notices {
    fn add(&mut self, text: String, until: Option<Instant>) {
        self.0.retain(|notice| notice.text != text);
        if self.0.len() == MAX_NOTICES {
            self.0.remove(self.0.iter().position(|notice| notice.until.is_some()).unwrap_or(0));
        }
        self.0.push(Notice { text, until });
    }

    /// Shows a message for a few seconds.
    pub fn inform(&mut self, text: impl ToString) {
        self.add(text.to_string(), Some(Instant::now() + LIFETIME));
    }

    /// Shows a message until it is dismissed.
    pub fn warn(&mut self, text: impl ToString) {
        self.add(text.to_string(), None);
    }

    pub fn expire(&mut self) {
        self.0.retain(|notice| notice.until.is_none_or(|until| Instant::now() < until));
    }
}
