//! The tests that compile more kernels or the program again, or take minutes of radio.
//! scripts/test-long runs them.

mod arm64;
mod boards;
mod can;
#[path = "../common/mod.rs"]
mod common;
mod debian_13;
mod device_trees;
mod flashing;
mod gathering;
mod installing;
mod kernels;
mod networks;
mod own_software;
mod radio;
mod releases;
mod reproducing;

use common::aboard::{BOAT, built};
