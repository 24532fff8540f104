//! `completions`, `manual` and `schema`: what the program can tell other programs about itself.

use std::io::{self, Write};

use clap::Command;
use clap_mangen::Man;

use super::{Context, print};
use crate::manifest::schema;
use crate::support::{Context as _, Result};

pub(super) fn completions(mut command: Command, shell: clap_complete::Shell) -> Result<()> {
    let (name, mut script) = (command.get_name().to_owned(), Vec::new());
    clap_complete::generate(shell, &mut command, name, &mut script);
    // In half of its bash script, clap_complete takes the hyphen in the name for a subcommand.
    print(
        &String::from_utf8_lossy(&script).replace("vehicle__subcmd__builder", "vehicle__builder"),
    );
    Ok(())
}

/// Adds a section for each command below this one.
fn describe_commands(command: &Command, page: &mut Vec<u8>) -> io::Result<()> {
    for inner in command.get_subcommands() {
        let mut part = Vec::new();
        let man = Man::new(inner.clone());
        man.render_synopsis_section(&mut part)?;
        man.render_description_section(&mut part)?;
        man.render_options_section(&mut part)?;
        let title = inner.get_bin_name().unwrap_or(inner.get_name()).to_uppercase();
        writeln!(page, ".SH \"{}\"", title.trim_start_matches("VEHICLE-BUILDER "))?;
        for line in String::from_utf8_lossy(&part).lines() {
            writeln!(page, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
        }
        describe_commands(inner, page)?;
    }
    Ok(())
}

pub(super) fn page(command: Command) -> Result<()> {
    let (mut command, mut page) = (command.disable_help_subcommand(true), Vec::new());
    command.build();
    let man = Man::new(command.clone());
    let parts = [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_options_section,
    ];
    let written = parts.iter().try_for_each(|render| render(&man, &mut page));
    written
        .and_then(|()| describe_commands(&command, &mut page))
        .context("cannot make the page")?;
    print(&String::from_utf8_lossy(&page));
    print(".SH SEE ALSO\nThe whole manual is in /usr/share/doc/vehicle\\-builder.\n");
    Ok(())
}

pub(super) fn schema(context: &Context, kind: &str) -> Result<()> {
    let schema = match kind {
        "board" => schema::board(),
        "recipe" => schema::recipe(),
        _ => schema::vehicle(&context.project)?,
    };
    print(&format!("{schema:#}\n"));
    Ok(())
}
