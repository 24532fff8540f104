//! Lays out the root file system, checks it, packs it, and writes `out/NAME/`.

mod archive;
mod assembly;
mod composite;
pub mod compressed;
mod copyright;
pub mod delta;
pub mod device_trees;
pub mod disk;
mod driver_check;
mod joining;
mod kernel_part;
mod linking;
mod modules;
pub mod outputs;
pub(crate) mod packages;
mod parts;
mod programs;
pub(crate) mod root;
mod sbom;
pub mod sealing;
pub mod secrets;
mod template;
pub mod tree;
pub mod update;
mod view;

pub use archive::{Member, compressed_size, read_archive};
pub use assembly::Assembler;
pub use vehicle_support::key;
