//! Renders the files that are marked as templates.

use std::cell::Cell;
use std::fmt::Display;
use std::io::{self, Write};
use std::sync::{Arc, mpsc};
use std::time::Duration;
use std::{iter, thread};

use serde_json::json;
use tera::{Context as Variables, ErrorKind, Kwargs, State, Tera, TeraResult, Value};

use super::key::Key;
use crate::manifest::Vehicle;
use crate::support::{Context, Error, Result, Text, digest, shell_quote};

const MAX_OUTPUT_BYTES: usize = 16 << 20;
const MAX_RANGE_NUMBERS: usize = 1_000_000;
const MAX_TIME: Duration = Duration::from_secs(10);

pub struct Renderer {
    engine: Arc<(Tera, Variables)>,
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
            "screen": vehicle.board.screen(),
            "log_label": vehicle.log_label(),
            "has_card_format_2": vehicle.has_card_format_2(),
            "has_hot_plug": vehicle.has_hot_plug(),
            "serial": vehicle.serial_names(),
            "network": vehicle.network,
            "can_buses": vehicle.can_buses(),
            "can": vehicle.can,
            "can_timing_command": timing,
            "services": vehicle.services,
            "installed": Vec::from_iter(vehicle.recipes().flat_map(|recipe| &recipe.install).map(|file| &file.path)),
            "has_debian_packages": vehicle.has_debian_packages(),
        "has_modules": vehicle.has_modules(),
            "waiting_for_log": vehicle.services_waiting_for_log(),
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
        tera.register_function("range", range);
        let variables =
            Variables::from_serialize(&variables).context("cannot prepare templates")?;
        Ok(Self { engine: Arc::new((tera, variables)) })
    }

    /// Errors point into `text` if it has its `own_file`, and otherwise are the caller's to place.
    pub fn render(&self, text: &Arc<Text>, own_file: bool) -> Result<String> {
        let fault =
            |cause: &dyn Display| Error::new(format!("in the template {}: {cause}", text.name));
        // Tera cannot be stopped, so a template that runs away is left behind in its thread.
        let (sender, receiver) = mpsc::channel();
        let (engine, template) = (Arc::clone(&self.engine), Arc::clone(text));
        thread::spawn(move || {
            let (tera, variables) = &*engine;
            let mut output = Output(Vec::new());
            let outcome = tera.render_str_to(&template.content, variables, false, &mut output);
            sender.send(outcome.map(|()| output.0)).is_ok()
        });
        let cause = match receiver.recv_timeout(MAX_TIME) {
            Ok(Ok(bytes)) => return String::from_utf8(bytes).map_err(|cause| fault(&cause)),
            Ok(Err(cause)) if matches!(cause.kind(), ErrorKind::Io(_)) => {
                return Err(fault(&format!("it gives more than {MAX_OUTPUT_BYTES} bytes")));
            }
            Ok(Err(cause)) => cause,
            Err(_) => return Err(fault(&format!("it takes more than {} s", MAX_TIME.as_secs()))),
        };
        let (ErrorKind::SyntaxError(report) | ErrorKind::RenderingError(report)) = cause.kind()
        else {
            return Err(fault(&cause));
        };
        let error = fault(&report.message());
        Err(if own_file { error.at(&text.place(report.span().range.clone())) } else { error })
    }
}

struct Output(Vec<u8>);

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > MAX_OUTPUT_BYTES {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// As Tera's own `range`, but with a limit to all of a template's calls together.
fn range(arguments: Kwargs, _: &State) -> TeraResult<Vec<i128>> {
    thread_local!(static NUMBERS_LEFT: Cell<usize> = const { Cell::new(MAX_RANGE_NUMBERS) });
    let start = arguments.get::<i128>("start")?.unwrap_or(0);
    let end = arguments.must_get::<i128>("end")?;
    let step = arguments.get::<i128>("step_by")?.unwrap_or(1);
    if step == 0 || step > 0 && start > end {
        return Err(tera::Error::message("`range` would never get from `start` to `end`"));
    }
    let numbers = iter::successors(Some(start), |number| number.checked_add(step));
    let numbers = numbers.take_while(|&number| if step > 0 { number < end } else { number > end });
    let numbers: Vec<_> = numbers.take(NUMBERS_LEFT.get() + 1).collect();
    let left = NUMBERS_LEFT.get().checked_sub(numbers.len()).ok_or_else(|| {
        tera::Error::message(format!("`range` gives more than {MAX_RANGE_NUMBERS} numbers in all"))
    })?;
    NUMBERS_LEFT.set(left);
    Ok(numbers)
}

/// A value as one word for the shell, or an array as one word an item.
fn shell_words(value: &Value) -> String {
    match value.as_array() {
        Some(items) => items.iter().map(shell_words).collect::<Vec<_>>().join(" "),
        None => shell_quote(&value.to_string()),
    }
}
