//! `can`

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use vehicle_manifest::Vehicle;
use vehicle_manifest::options::Address;
use vehicle_support::{Context, Error, Result, files};

use super::{replay, values};
use crate::can::dbc::Database;
use crate::can::live::Live;
use crate::can::recording::{Entry, Recording};
use crate::can::{Filter, Frame, black_box, candump};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print a vehicle's frames as they come
    Watch(Watch),
    /// Print a recording's frames
    Show {
        /// Black box files, folders of logs, or candump's output
        #[arg(value_name = "PATH", required = true)]
        paths: Vec<PathBuf>,
        #[command(flatten)]
        view: View,
    },
    /// Convert between the black box's files and candump's formats
    Convert {
        /// Black box files, folders of logs, or candump's output
        #[arg(value_name = "IN", required = true)]
        paths: Vec<PathBuf>,
        #[arg(value_name = "OUT")]
        output: PathBuf,
        /// [default: log for OUT.log, text for OUT.txt, black-box for OUT.gz]
        #[arg(long, value_name = "FORMAT")]
        to: Option<Format>,
        /// Replace OUT if it exists
        #[arg(long)]
        force: bool,
    },
    /// Feed a recording to the autopilot's code, and compare the thrust
    Replay(replay::Arguments),
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    /// As `candump -L` writes, and canplayer and python-can read
    Log,
    /// As `candump -ta` prints
    Text,
    BlackBox,
}

#[derive(clap::Args)]
pub struct Watch {
    name: String,
    #[command(flatten)]
    address: Address,
    #[command(flatten)]
    view: View,
    /// [default: the manifest's]
    #[arg(long, value_name = "NAME")]
    interface: Option<String>,
    /// End after this many frames
    #[arg(short = 'n', long, value_name = "N")]
    count: Option<u64>,
    /// How long the vehicle may be silent
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, default_value = "10")]
    timeout: Duration,
}

#[derive(clap::Args)]
pub struct View {
    /// Only frames whose identifier equals ID in the bits of MASK; may be repeated
    #[arg(long, value_name = "ID[:MASK]")]
    filter: Vec<Filter>,
    /// Decode the frames by this file
    #[arg(long, value_name = "FILE", conflicts_with = "log")]
    dbc: Option<PathBuf>,
    /// Print as `candump -L` does
    #[arg(short = 'L', long)]
    log: bool,
}

impl View {
    fn printer(&self, mut out: impl Write) -> Result<impl FnMut(&Frame) -> Result<()>> {
        let database = self.dbc.as_deref().map(Database::read).transpose()?;
        let line = if self.log { candump::log_line } else { candump::text_line };
        Ok(move |frame: &Frame| {
            let written = match database.as_ref().and_then(|it| it.decode(frame)) {
                Some(meaning) => writeln!(out, "{:67} {meaning}", line(frame)),
                None => writeln!(out, "{}", line(frame)),
            };
            if written.as_ref().is_err_and(|cause| cause.kind() == ErrorKind::BrokenPipe) {
                // A reader such as `head` has had enough.
                std::process::exit(0);
            }
            written.context("cannot write the output")
        })
    }
}

fn each_frame(recording: &Recording, mut visit: impl FnMut(&Frame) -> Result<()>) -> Result<()> {
    recording.each(true, &mut |entry| match entry {
        Entry::Frame(frame) => visit(&frame),
        Entry::Other(_) => Ok(()),
    })
}

fn watch(vehicle: &Vehicle, arguments: &Watch) -> Result<()> {
    let mut print = arguments.view.printer(io::stdout())?;
    let own = vehicle.can.as_ref().map(|can| &can.interface);
    let interface = arguments.interface.as_ref().or(own).map_or("can0", String::as_str);
    if interface.is_empty() || interface.contains([' ', '<', '>']) {
        return Err(Error::new(format!("{interface:?} is not the name of an interface")));
    }
    let address = arguments.address.resolve(vehicle, "can")?;
    let mut live = Live::open(address, interface, &arguments.view.filter, arguments.timeout)
        .map_err(|error| {
            error.note("a guest's port for this is the one that `boot` names `can`")
        })?;
    let mut left = arguments.count.unwrap_or(u64::MAX);
    while left > 0 {
        if let Some(frame) = live.next_frame()? {
            print(&frame)?;
            left -= 1;
        }
    }
    Ok(())
}

fn convert(recording: &Recording, path: &Path, format: Option<Format>, force: bool) -> Result<()> {
    let by_name = match path.extension().map(|it| it.to_ascii_lowercase()) {
        Some(it) if it == "log" => Some(Format::Log),
        Some(it) if it == "txt" => Some(Format::Text),
        Some(it) if it == "gz" => Some(Format::BlackBox),
        _ => None,
    };
    let format = format.or(by_name).ok_or_else(|| {
        Error::new(format!("the name {} tells no format", path.display()))
            .note("end it in .log, .txt or .gz, or give --to")
    })?;
    recording.spare(path)?;
    // With OUT forgotten, the last recording would pass for it.
    if path.exists() && !force {
        return Err(
            Error::new(format!("{} exists already", path.display())).note("--force replaces it")
        );
    }
    // A recording that turns out to be bad leaves an older result as it was.
    let mut outcome = Ok(());
    let replacement = files::Replacement::prepare_with(path, |file| {
        let mut out = BufWriter::new(file);
        let line = match format {
            Format::Log => candump::log_line,
            Format::Text => candump::text_line,
            Format::BlackBox => {
                let mut writer = black_box::Writer::new(out)?;
                outcome = each_frame(recording, |frame| writer.write(frame).cannot("write", path));
                return writer.finish();
            }
        };
        outcome = each_frame(recording, |it| writeln!(out, "{}", line(it)).cannot("write", path));
        out.flush()
    });
    outcome.and(replacement)?.commit()
}

pub fn run(command: &Command, vehicle: impl Fn(&str) -> Result<Vehicle>) -> Result<()> {
    match command {
        Command::Watch(arguments) => watch(&vehicle(&arguments.name)?, arguments),
        Command::Show { paths, view } => {
            let mut print = view.printer(BufWriter::new(io::stdout()))?;
            let mut has_shown = false;
            each_frame(&Recording::find(paths)?, |frame| {
                let passes = Filter::passes(&view.filter, frame);
                has_shown |= passes;
                if passes { print(frame) } else { Ok(()) }
            })?;
            if !has_shown {
                crate::output::note("no frame passes; an extended identifier takes all 8 digits");
            }
            Ok(())
        }
        Command::Convert { paths, output, to, force } => {
            convert(&Recording::find(paths)?, output, *to, *force)
        }
        Command::Replay(arguments) => replay::run(&vehicle(&arguments.name)?, arguments),
    }
}
