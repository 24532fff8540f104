//! The names of earlier releases.

#[deprecated(note = "renamed to `ClosedLoop`")]
pub type Voyage = crate::ClosedLoop;
