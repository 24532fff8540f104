//! Splitting a command line into one-letter options and operands.

use crate::Args;
use crate::report::{Outcome, usage, warn};
use alloc::vec::Vec;

/// The lists are never freed, which spares each utility the code to do so on every way out.
pub struct Options<'a> {
    /// Each option in the order given, with its value or an empty one.
    pub given: &'a [(u8, &'a [u8])],
    pub operands: Args<'a>,
}

impl<'a> Options<'a> {
    /// Parses as GNU `getopt` does. In `letters`, a colon follows each option that takes a value,
    /// and a leading `+` ends the options at the first operand.
    pub fn parse(args: Args<'a>, letters: &str) -> Outcome<Self> {
        let letters = letters.as_bytes();
        let (mut given, mut operands) = (Vec::new(), Vec::new());
        let mut args = args.iter().copied();
        let mut ended = false;
        while let Some(arg) = args.next() {
            let mut rest = match arg {
                b"--" if !ended => {
                    ended = true;
                    continue;
                }
                [b'-', rest @ ..] if !ended && !rest.is_empty() => rest,
                _ => {
                    operands.push(arg);
                    ended |= letters.first() == Some(&b'+');
                    continue;
                }
            };
            while let Some(&letter) = rest.split_off_first() {
                let known = |&other: &u8| other == letter && letter.is_ascii_alphanumeric();
                let Some(at) = letters.iter().position(known) else {
                    warn(arg, &"unknown option");
                    return Err(usage());
                };
                let value = match letters.get(at + 1) {
                    Some(b':') if rest.is_empty() => args.next().ok_or_else(usage)?,
                    Some(b':') => core::mem::take(&mut rest),
                    _ => &[],
                };
                given.push((letter, value));
            }
        }
        Ok(Self { given: given.leak(), operands: operands.leak() })
    }

    /// Parses the command line of a utility that takes no operands.
    pub fn parse_alone(args: Args<'a>, letters: &str) -> Outcome<Self> {
        let options = Self::parse(args, letters)?;
        if options.operands.is_empty() { Ok(options) } else { Err(usage()) }
    }

    /// The value that an option was last given.
    #[inline(never)]
    pub fn value(&self, letter: u8) -> Option<&'a [u8]> {
        self.given.iter().rfind(|given| given.0 == letter).map(|given| given.1)
    }

    pub fn has(&self, letter: u8) -> bool {
        self.value(letter).is_some()
    }
}
