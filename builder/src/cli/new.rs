//! `new`

use std::fs::File;
use std::io::Write;

use super::{Context, print};
use crate::manifest::{Kind, NAME_RULE, is_name};
use crate::support::{Context as _, Error, Result, files};

#[derive(clap::Args)]
pub(super) struct Arguments {
    name: String,
    /// The vehicle to start from
    #[arg(long, value_name = "PARENT")]
    extends: String,
}

pub(super) fn run(context: &Context, Arguments { name, extends }: &Arguments) -> Result<()> {
    if !is_name(name) {
        return Err(Error::new(format!("{name:?} cannot name a vehicle")).note(NAME_RULE));
    }
    let has_board = context.project.load(Kind::Vehicle, extends)?.root.take("board").is_some();
    let boards = context.project.names(Kind::Board);
    let board = boards.first().filter(|_| !has_board).map(|board| format!("board = \"{board}\"\n"));
    let manifest = format!(
        "extends = \"{extends}\"\nhostname = \"{name}\"\n{}\n\
         # All else is inherited. `vehicle-builder show {name}` prints the keys to override.\n",
        board.unwrap_or_default()
    );
    let path = Kind::Vehicle.path(&context.project.root, name);
    files::create_parent(&path)?;
    let file = File::create_new(&path);
    file.and_then(|mut file| file.write_all(manifest.as_bytes())).cannot("create", &path)?;
    print(&format!("wrote {}\n", files::below(&context.project.root, &path).display()));
    Ok(())
}
