//! The tests that each compile a kernel of their own. scripts/test-long runs them.

mod can;
#[path = "../common/mod.rs"]
mod common;
mod reproducing;

use common::aboard::{BOAT, built};
