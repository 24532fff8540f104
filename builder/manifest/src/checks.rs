//! The `[checks.NAME]` sections.

use crate::keys;
use crate::node::Node;
use vehicle_support::{Place, Result, shell_quote};

/// The guest's terminal takes 4,095 bytes a line, and the smoke test adds some of its own.
const MAX_CHECK_BYTES: usize = 3000;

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
    pub(crate) fn read(name: &str, node: &Node) -> Result<Self> {
        let fields = node.table(keys::vehicle::CHECK)?;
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
            timeout_s: fields.integer("timeout_s")?,
            place: node.key_place.clone(),
        })
    }
}
