//! System identification and tuning: from the log of a [`manoeuvre`] to a manifest's settings.

pub(crate) mod fit;
mod manoeuvre;
pub(crate) mod plot;
mod predict;
pub(crate) mod quality;
pub(crate) mod report;
pub(crate) mod samples;
pub(crate) mod search;
mod trial;
pub(crate) mod tuning;
mod waves;

pub use manoeuvre::manoeuvre;
