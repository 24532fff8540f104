//! Renders the files that are marked as templates.

use std::sync::Arc;

use serde_json::json;
use tera::{Context as Variables, ErrorKind, Kwargs, State, Tera, Value};

use super::key::Key;
use crate::manifest::Vehicle;
use crate::support::{Context, Error, Result, Text, digest, shell_quote};

pub struct Renderer {
    tera: Tera,
    variables: Variables,
}

impl Renderer {
    pub fn new(vehicle: &Vehicle, key: &Key) -> Result<Self> {
        let timing =
            vehicle.can.as_ref().and_then(|can| vehicle.can_timing_command(&can.interface));
        let variables = json!({
            "name": vehicle.name,
            "hostname": vehicle.hostname,
            "board": vehicle.board.name,
            "console": vehicle.board.console,
            "log_device": vehicle.log_device,
            "network": vehicle.network,
            "can": vehicle.can,
            "can_timing_command": timing,
            "services": vehicle.services,
            "version": vehicle.version,
            "disk": vehicle.disk,
            "update": vehicle.update,
            "public_key": key.public_hex(),
            "ftp_password_sha256": digest::of_bytes(key.ftp_password(&vehicle.name).as_bytes()),
            "console_key": digest::hex(&key.console_key(&vehicle.name)),
            "vars": vehicle.vars,
        });
        let mut tera = Tera::default();
        tera.register_filter("sh", |value: &Value, _: Kwargs, _: &State| shell_words(value));
        let variables =
            Variables::from_serialize(&variables).context("cannot prepare templates")?;
        Ok(Self { tera, variables })
    }

    /// Errors point into `text` if it has its `own_file`, and otherwise are the caller's to place.
    pub fn render(&self, text: &Arc<Text>, own_file: bool) -> Result<String> {
        self.tera.render_str(&text.content, &self.variables, false).map_err(|cause| {
            let (ErrorKind::SyntaxError(report) | ErrorKind::RenderingError(report)) = cause.kind()
            else {
                return Error::new(format!("in the template {}: {cause}", text.name));
            };
            let error = Error::new(format!("in the template {}: {}", text.name, report.message()));
            if own_file { error.at(&text.place(report.span().range.clone())) } else { error }
        })
    }
}

/// A value as one word for the shell, or an array as one word an item.
fn shell_words(value: &Value) -> String {
    match value.as_array() {
        Some(items) => items.iter().map(shell_words).collect::<Vec<_>>().join(" "),
        None => shell_quote(&value.to_string()),
    }
}
