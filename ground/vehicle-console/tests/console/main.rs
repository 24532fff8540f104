//! `window` drives the real program on an X server. The others need none.

mod backgrounds;
#[path = "../common/mod.rs"]
mod common;
mod editing;
mod layers;
mod programs;
mod releases;
mod resuming;
mod screen;
mod sea;
mod starting;
mod steering;
mod surveys;
mod watching;
mod window;
