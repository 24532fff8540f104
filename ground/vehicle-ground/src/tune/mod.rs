//! System identification and tuning: from the log of a [`manoeuvre`] to a manifest's settings.

mod manoeuvre;

pub use manoeuvre::manoeuvre;
