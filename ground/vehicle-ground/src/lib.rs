//! What runs ashore: [`mission`] files in, a [`sim`]ulated boat or a real one, and [`logs`] out.

pub mod can;
pub mod cli;
pub mod console;
mod deprecated;
pub mod logs;
pub mod mission;
mod output;
pub mod sim;
pub mod tune;
pub mod udp;
pub mod words;
