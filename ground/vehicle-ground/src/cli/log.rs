//! `log`

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use vehicle_support::{Context, Error, Result, closest};

use crate::logs::{Logs, csv, gpx, plot, summary};
use crate::output;

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    /// Log files, or folders of them, to sum up
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
}

#[derive(clap::Args)]
struct Inputs {
    /// Log files, or folders of them
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Print the time span, distance, modes, events, sensors and latency
    Summary(Inputs),
    /// Write one kind of record as CSV
    Csv {
        #[command(flatten)]
        inputs: Inputs,
        /// Such as cycle, event, sysstat or sensor
        #[arg(long, value_name = "NAME", default_value = "cycle")]
        record: String,
        /// [default: standard output]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Write the track as GPX
    Gpx {
        #[command(flatten)]
        inputs: Inputs,
        /// [default: standard output]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Draw the track, the thrust and the latency
    Plot {
        #[command(flatten)]
        inputs: Inputs,
        #[arg(short, long, value_name = "FILE.svg")]
        output: PathBuf,
    },
}

fn write(
    path: Option<&Path>,
    logs: &Logs,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let mut out: Box<dyn Write> = match path {
        Some(path) => Box::new(output::create(path, &logs.inputs)?),
        None => Box::new(BufWriter::new(io::stdout().lock())),
    };
    match fill(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.cannot("write", path.unwrap_or(Path::new("the output"))),
    }
}

fn sum_up(paths: &[PathBuf]) -> Result<()> {
    let logs = Logs::find(paths)?;
    write(None, &logs, |out| summary::write(&logs, out))
}

pub fn run(arguments: &Arguments) -> Result<()> {
    match &arguments.command {
        None => sum_up(&arguments.paths).map_err(|error| {
            let first = arguments.paths[0].to_string_lossy();
            match closest(&first, ["summary", "csv", "gpx", "plot"]) {
                Some(command) => error.note(format!("did you mean `log {command}`?")),
                None => error,
            }
        }),
        Some(Command::Summary(inputs)) => sum_up(&inputs.paths),
        Some(Command::Csv { inputs, record, output }) => {
            let logs = Logs::find(&inputs.paths)?;
            let columns = logs.fields(record)?;
            write(output.as_deref(), &logs, |out| csv::write(&logs, record, columns, out))
        }
        Some(Command::Gpx { inputs, output }) => {
            let logs = Logs::find(&inputs.paths)?;
            logs.fields("cycle")?;
            write(output.as_deref(), &logs, |out| gpx::write(&logs, out))
        }
        Some(Command::Plot { inputs, output }) => {
            let logs = Logs::find(&inputs.paths)?;
            let is_another =
                |kind: &&str| output.extension().is_some_and(|it| it.eq_ignore_ascii_case(kind));
            if let Some(kind) = ["png", "jpg", "jpeg", "pdf"].into_iter().find(is_another) {
                return Err(Error::new(format!("a plot is SVG, not {kind}; name it FILE.svg")));
            }
            let svg = plot::draw(&logs)?;
            write(Some(output), &logs, |out| out.write_all(svg.as_bytes()))
        }
    }
}
