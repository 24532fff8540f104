//! The tests that compile more kernels, or the program again. scripts/test-long runs them.

mod can;
#[path = "../common/mod.rs"]
mod common;
mod installing;
mod kernels;
mod reproducing;

use common::aboard::{BOAT, built};
