//! Manifests in, images out.
//!
//! Data flows one way, and each stage imports only from those before it:
//! [`manifest`] → [`plan`] → [`run`] → [`image`] → [`boot`], `flash` or [`push`]. All use
//! [`support`], and none knows a boat: that is [`sail`], above them. [`cli`] strings them together.

pub mod boot;
pub mod cli;
mod deprecated;
mod flash;
pub mod image;
mod loader;
pub mod plan;
pub mod push;
pub mod run;
pub mod sail;

pub use vehicle_manifest as manifest;
pub use vehicle_support as support;
