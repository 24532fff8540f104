//! Puts the whole distribution into the builder.

mod carry;

use std::env;
use std::path::Path;

const PARTS: [&str; 9] = [
    "Cargo.lock",
    "Cargo.toml",
    "LICENSE-APACHE",
    "LICENSE-MIT",
    "boards",
    "kernel",
    "recipes",
    "userspace",
    "vehicles",
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("..");
    carry::carry(&root, PARTS.iter().map(|part| root.join(part)))
}
