//! Loads vehicles, boards and recipes, applies `extends`, and validates the result.

pub mod architecture;
mod board;
mod boat;
pub mod build;
pub mod can;
pub mod card;
mod checks;
mod delivery;
mod deprecated;
pub mod device_trees;
mod drivers;
mod fields;
pub mod files;
pub mod firmware;
pub mod gathered;
pub mod kconfig;
mod keys;
pub mod modules;
mod needs;
mod network;
pub mod node;
pub mod options;
pub mod overlays;
mod packages;
pub mod patch;
mod project;
pub mod recipe;
pub mod schema;
mod services;
mod settings;
mod update;
mod vehicle;
pub mod version;
pub mod warnings;
#[cfg(feature = "x86")]
mod x86;

pub use board::{Board, Cpu, Toolchain};
pub use checks::Check;
pub use delivery::Delivery;
pub use fields::{NAME_RULE, is_name};
pub use network::Interface;
pub use project::{DISTRIBUTION, Kind, Project};
pub use recipe::Recipe;
pub use services::Service;
pub use update::{Disk, Loader, Update};
pub use vehicle::Vehicle;
