//! The `[services.NAME]` and `[checks.NAME]` sections: commands that run aboard.

use serde::Serialize;

use super::node::{Node, Value};
use crate::support::{Place, Result, shell_quote};

/// The guest's terminal takes 4,095 bytes a line, and the smoke test adds some of its own.
const MAX_CHECK_BYTES: usize = 3000;

#[derive(Debug, Serialize)]
pub struct Service {
    pub name: String,
    pub command: Vec<String>,
    pub nice: i32,
    /// Where the command was given.
    #[serde(skip)]
    pub place: Place,
}

impl Service {
    /// Gives `None` for a service that is switched off.
    pub(super) fn read(name: &str, node: &Node) -> Result<Option<Self>> {
        let fields = node.fields(&["command", "nice", "enabled"])?;
        let given = fields.require("command")?;
        let command = match &given.value {
            Value::String(_) => vec!["/bin/sh".to_owned(), "-c".to_owned(), given.string()?],
            Value::Array(words) if !words.is_empty() => given.strings()?,
            _ => {
                return Err(given.wanted("a shell command, or an array that starts with a program"));
            }
        };
        let nice = fields.optional("nice", |node| node.integer(-20..=19))?.unwrap_or(10);
        let enabled = fields.optional("enabled", Node::boolean)?.unwrap_or(true);
        let place = given.place.clone();
        Ok(enabled.then(|| Self { name: name.to_owned(), command, nice, place }))
    }
}

/// A command that the smoke test runs in the guest.
#[derive(Debug)]
pub struct Check {
    pub name: String,
    pub command: String,
    /// The whole output, less white space at either end.
    pub expect: Option<String>,
    /// A part of the output.
    pub contains: Option<String>,
    pub timeout_s: u64,
    pub place: Place,
}

impl Check {
    pub(super) fn read(name: &str, node: &Node) -> Result<Self> {
        let fields = node.fields(&["command", "expect", "contains", "timeout_s"])?;
        let given = fields.require("command")?;
        let command = given.string()?;
        if command.contains(|c: char| c.is_control() && !"\n\t".contains(c)) {
            return Err(given.wanted("free of control characters, since it is typed at a terminal"));
        }
        if shell_quote(&command).len() > MAX_CHECK_BYTES {
            let message = format!("`{}` is longer than {MAX_CHECK_BYTES} bytes", given.name);
            return Err(given.place.error(message).note("put a script in the image with [files]"));
        }
        Ok(Self {
            name: name.to_owned(),
            command,
            expect: fields.optional("expect", Node::string)?,
            contains: fields.optional("contains", Node::string)?,
            timeout_s: fields.optional("timeout_s", |node| node.integer(1..=3600))?.unwrap_or(30),
            place: node.key_place.clone(),
        })
    }
}
