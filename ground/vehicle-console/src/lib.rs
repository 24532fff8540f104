//! The operator's console. [`control`] talks to the boats on a thread of its own, [`console`] holds
//! what is on screen, `ui` draws it, and [`window`] connects all that to the desktop.

pub mod cli;
pub mod command;
pub mod console;
pub mod control;
pub mod demo;
mod files;
pub mod health;
pub mod keys;
pub mod map;
mod notices;
pub mod plan;
pub mod profile;
pub mod replay;
mod tool;
pub mod ui;
pub mod window;
