//! `new`

use std::fs::File;
use std::io::Write;

use super::{Context, print};
use crate::manifest::{Kind, NAME_RULE, Project, is_name};
use crate::support::{Context as _, Error, Result, files};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The new vehicle's name, which is also its host name
    name: String,
    /// The vehicle to start from
    #[arg(long, value_name = "PARENT")]
    extends: String,
    /// Its computer, of those that `list` shows [default: the parent's, or else pm6100]
    #[arg(long)]
    board: Option<String>,
}

pub(super) fn run(context: &Context, Arguments { name, extends, board }: &Arguments) -> Result<()> {
    if !is_name(name) {
        return Err(Error::new(format!("{name:?} cannot name a vehicle")).note(NAME_RULE));
    }
    let has_board = context.project.load(Kind::Vehicle, extends)?.root.take("board").is_some();
    if let Some(board) = board {
        context.project.load(Kind::Board, board)?;
    }
    let board = board.clone().or_else(|| default_board(&context.project).filter(|_| !has_board));
    let board = board.map(|board| format!("board = \"{board}\"\n"));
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

/// Scripts from before `--board` rely on this: the first by name, of those with a card of format 1.
fn default_board(project: &Project) -> Option<String> {
    project.names(Kind::Board).into_iter().find(|name| {
        let table = || project.load(Kind::Board, name).ok()?.root.take("disk")?.take("table");
        table().is_none()
    })
}
