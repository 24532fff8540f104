//! The operator's console. [`control`] talks to the boats on a thread of its own, [`console`] holds
//! what is on screen, [`ui`] draws it, and [`window`] connects all that to the desktop. Each of
//! those imports only from the ones before it; `tests/console/layers.rs` has the whole order.

pub mod cli;
pub mod command;
pub mod console;
pub mod control;
pub mod demo;
mod deprecated;
pub mod health;
pub mod keys;
pub mod map;
mod notices;
mod overlay;
pub mod plan;
pub mod profile;
pub mod replay;
mod rpm;
mod tool;
pub mod ui;
pub mod window;
