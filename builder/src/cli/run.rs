//! `run`

use std::io::{IsTerminal, Write, stdin};
use std::net::SocketAddr;
use std::process::Stdio;

use super::Context;
use super::compiling::Compiling;
use super::ssh::{Login, finish_with};
use crate::manifest::recipe::Install;
use crate::manifest::{Recipe, Vehicle};
use crate::push::ssh::Ssh;
use crate::support::{Context as _, Error, Result, shell_quote, suggest};

/// In RAM, where the next restart clears it.
const FOLDER: &str = "/run/trying";

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The vehicle
    name: String,
    /// The recipe, which need not be among the vehicle's packages
    recipe: String,
    /// Which of the recipe's programs to run, if it installs several
    #[arg(long, value_name = "NAME")]
    program: Option<String>,
    #[command(flatten)]
    login: Login,
    #[command(flatten)]
    compiling: Compiling,
    /// The program's arguments
    #[arg(last = true)]
    arguments: Vec<String>,
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// The program, and the name that it is called by.
fn choose<'a>(recipe: &'a Recipe, given: Option<&'a str>) -> Result<(&'a Install, &'a str)> {
    let programs = recipe.install.iter().filter(|install| install.mode & 0o111 != 0);
    let named = programs.clone().flat_map(|install| {
        install.links.iter().chain([&install.path]).map(move |path| (install, file_name(path)))
    });
    let wanted = given.unwrap_or(&recipe.name);
    match (named.clone().find(|(_, name)| *name == wanted), &Vec::from_iter(programs)[..]) {
        (Some(found), _) => Ok(found),
        (None, [only]) if given.is_none() => Ok((only, file_name(&only.path))),
        _ => Err(Error::new(format!(
            "`{}` installs no program `{wanted}`; choose one with --program",
            recipe.name
        ))
        .note(suggest(wanted, &Vec::from_iter(named.map(|(_, name)| name))))),
    }
}

fn send(ssh: &Ssh, address: SocketAddr, program: &[u8], path: &str) -> Result<()> {
    let mut command = ssh.command(address, &["-T"]);
    // An earlier copy may still be running.
    command.arg(format!("mkdir -p {FOLDER} && rm -f {path} && cat >{path} && chmod 755 {path}"));
    let mut child = command.stdin(Stdio::piped()).spawn().context("cannot run ssh")?;
    let written = child.stdin.take().map(|mut input| input.write_all(program));
    match (child.wait().context("cannot wait for ssh")?.success(), written) {
        (true, Some(Ok(()))) => Ok(()),
        _ => Err(Error::new(format!("cannot send the program to {address}"))),
    }
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let vehicle =
        Vehicle::load_with(&context.project, &arguments.name, None, Some(&arguments.recipe))?;
    let recipe =
        vehicle.recipes().find(|recipe| recipe.name == arguments.recipe).expect("it was asked for");
    let (install, name) = choose(recipe, arguments.program.as_deref())?;
    let (ssh, address) = arguments.login.prepare(context, &vehicle)?;
    let program = arguments.compiling.one_program(context, &vehicle, recipe, install)?;
    let path = shell_quote(&format!("{FOLDER}/{name}"));
    eprintln!("sending {} bytes, to run as {path}", program.len());
    send(&ssh, address, &program, &path)?;
    // With a terminal aboard, Ctrl-C reaches the program, and its lines come as it prints them.
    let mut command =
        ssh.command(address, if stdin().is_terminal() { &["-t", "-q"] } else { &["-T"] });
    command.args(["exec", &path]).args(arguments.arguments.iter().map(|word| shell_quote(word)));
    finish_with(command, ssh)
}
