//! The tests that each compile a kernel of their own. scripts/test-long runs them.

#[path = "../common/mod.rs"]
mod common;
mod can;
mod reproducing;

use common::aboard::{BOAT, built};
