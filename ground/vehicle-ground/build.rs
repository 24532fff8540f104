//! Puts the built-in manifests into the ground tools. An edit to the kernel's C, or to a program
//! that runs aboard, leaves them as they are.

#[path = "../../builder/carry.rs"]
mod carry;

use std::env;
use std::path::Path;

const FOLDERS: [&str; 4] = ["boards", "kernel/fragments", "recipes", "vehicles"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("../..");
    // A new one of these is named in recipes/, which has this script run again.
    let mut recipes = Vec::new();
    carry::find(root.join("userspace"), &mut recipes)?;
    recipes.retain(|path| path.ends_with("recipe.toml"));
    carry::carry(&root, FOLDERS.iter().map(|folder| root.join(folder)).chain(recipes))
}
