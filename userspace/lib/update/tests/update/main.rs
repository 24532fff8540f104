//! The formats and the installer, on a card in memory.
//!
//! The builder's tests run them on the disk images and the deltas that it makes.

mod handover;
mod header;
mod install;
mod keyring;
mod payload;
mod renaming;
mod sealing;
mod status;
mod support;
