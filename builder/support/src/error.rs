//! One error type: a cause, the place in a user's file that it concerns, and notes.

use std::fmt::{self, Display};
use std::io::IsTerminal;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{Place, url};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, Clone)]
pub struct Error {
    message: String,
    place: Option<Place>,
    notes: Vec<String>,
}

impl Error {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None, notes: Vec::new() }
    }

    /// Points the error at `place`, unless it points somewhere already.
    pub fn at(mut self, place: &Place) -> Self {
        self.place.get_or_insert_with(|| place.clone());
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn message(&self) -> &str {
        &self.message
    }

    /// Prints the error to standard error, in colour on a terminal.
    pub fn report(&self) {
        self.print(Level::ERROR);
    }

    /// The same for one that stops nothing.
    pub fn warn(&self) {
        self.print(Level::WARNING);
    }

    fn print(&self, level: Level<'_>) {
        let colour = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        eprintln!("{}", self.render(level, &renderer));
    }

    /// Errors end up in logs, so the secrets of any URL are masked.
    fn render(&self, level: Level<'_>, renderer: &Renderer) -> String {
        let mut group = Group::with_title(level.primary_title(url::mask(&self.message)));
        if let Some(place) = &self.place {
            group = group.element(
                Snippet::source(url::mask(&place.text.content))
                    .path(&place.text.name)
                    .annotation(AnnotationKind::Primary.span(place.first_line_span())),
            );
        }
        let notes = self.notes.iter().map(|note| Level::NOTE.no_name().message(url::mask(note)));
        renderer.render(&[group.elements(notes)])
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(Level::ERROR, &Renderer::plain()))
    }
}

/// Turns a foreign error into ours, naming the operation that failed.
pub trait Context<T> {
    fn context(self, what: impl Display) -> Result<T>;

    /// Gives "cannot VERB PATH: CAUSE".
    fn cannot(self, verb: &str, path: &Path) -> Result<T>
    where
        Self: Sized,
    {
        self.context(format_args!("cannot {verb} {}", path.display()))
    }
}

impl<T, E: std::error::Error> Context<T> for Result<T, E> {
    fn context(self, what: impl Display) -> Result<T> {
        self.map_err(|cause| Error::new(format!("{what}: {cause}")))
    }
}
