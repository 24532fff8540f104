//! The command-line options that the builder and the ground tools share.

mod address;
mod distribution;
mod key;

pub use address::{Address, resolve};
pub use distribution::{Carried, DistributionOption};
pub use key::KeyOptions;
