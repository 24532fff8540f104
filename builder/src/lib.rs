//! Manifests in, images out.
//!
//! Data flows one way, and each stage imports only from those before it:
//! [`manifest`] → [`plan`] → [`run`] → [`image`] → [`boot`] or [`push`]. All of them use
//! [`support`], and [`cli`] strings them together.

pub mod boot;
pub mod cli;
pub mod image;
pub mod plan;
pub mod push;
pub mod run;

pub use vehicle_manifest as manifest;
pub use vehicle_support as support;
