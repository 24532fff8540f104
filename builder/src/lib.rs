//! Manifests in, images out.
//!
//! Data flows one way, and each stage imports only from those before it:
//! [`manifest`] → [`plan`] → [`run`] → [`image`] → [`boot`] or [`push`]. All of them use
//! [`support`], and [`cli`] strings them together.

pub mod boot;
pub mod cli;
pub mod image;
pub mod manifest;
pub mod plan;
pub mod push;
pub mod run;
pub mod support;
