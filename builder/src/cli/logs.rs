//! `logs`

use std::io::{self, Write};
use std::path::PathBuf;

use super::remote::Remote;
use super::{Context, kilobytes, print};
use crate::push::follow;
use crate::push::logs::{self, Filter};
use crate::run::progress::Progress;
use crate::support::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    name: String,
    #[command(flatten)]
    remote: Remote,
    /// Only this day; may be repeated
    #[arg(long = "day", value_name = "YYYYMMDD", value_parser = day)]
    days: Vec<String>,
    /// Only this identifier, such as control or system; may be repeated
    #[arg(long = "id", value_name = "ID")]
    ids: Vec<String>,
    /// Where the copies go [default: logs/NAME in the project]
    #[arg(long, value_name = "FOLDER")]
    into: Option<PathBuf>,
    /// Show the system log as it grows, until interrupted, and fetch nothing
    #[arg(short, long, conflicts_with_all = ["days", "ids", "into"])]
    follow: bool,
}

fn day(text: &str) -> Result<String, &'static str> {
    let digits = if text.find('-') == Some(4) { text.replace('-', "") } else { text.to_owned() };
    let is_day = digits.len() == 8 && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_day.then_some(digits).ok_or("write a day as YYYYMMDD or YYYY-MM-DD")
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let vehicle = context.vehicle(&arguments.name)?;
    let mut link = arguments.remote.link(&vehicle)?;
    if arguments.follow {
        let mut show = |lines: &str| io::stdout().write_all(lines.as_bytes()).is_ok();
        return follow(&mut link, &Progress::default(), &mut show);
    }
    let into = arguments
        .into
        .clone()
        .unwrap_or_else(|| context.project.root.join("logs").join(&vehicle.name));
    let filter = Filter { days: &arguments.days, ids: &arguments.ids };
    let fetched = logs::fetch(&mut link, &filter, &into, &Progress::default())?;
    print(&format!(
        "fetched {} of {} files into {}\n",
        kilobytes(fetched.bytes as usize),
        fetched.files,
        into.display()
    ));
    match fetched.failed {
        0 => Ok(()),
        count => Err(Error::new(format!("{count} files could not be fetched"))),
    }
}
