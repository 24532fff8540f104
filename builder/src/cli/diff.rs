//! `diff`

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::{Context, print};
use crate::image::outputs::{self, CONFIG, INITCPIO, RECORD, Record};
use crate::image::{Member, read_archive};
use crate::manifest::is_name;
use crate::manifest::kconfig::parse_line;
use crate::support::{Error, Result, digest, files};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A vehicle's name, or a copy of its folder under out/
    old: String,
    /// The same
    new: String,
}

/// What is compared, and how it is shown.
type Facts = BTreeMap<String, (String, String)>;

const TITLES: [&str; 5] = ["build", "outputs", "sources", "files", "kernel settings"];

fn locate(context: &Context, given: &str) -> Result<PathBuf> {
    if Path::new(given).join(RECORD).exists() {
        Ok(given.into())
    } else if is_name(given) && !Path::new(given).is_dir() {
        let folder = context.project.out_folder(given);
        outputs::require(&folder, RECORD).map(|_| folder)
    } else {
        Err(Error::new(format!("{given} holds no {RECORD}, so it is no build")))
    }
}

fn plain<K: ToString, V: ToString>(pairs: impl IntoIterator<Item = (K, V)>) -> Facts {
    pairs.into_iter().map(|(key, it)| (key.to_string(), (it.to_string(), it.to_string()))).collect()
}

fn describe(member: &Member) -> String {
    let mode = member.mode & 0o7777;
    match member.mode >> 12 {
        0o10 => format!("{} bytes, {mode:04o}", member.bytes.len()),
        0o12 => format!("link to {}", String::from_utf8_lossy(&member.bytes)),
        0o04 => format!("folder, {mode:04o}"),
        _ => format!("device {}:{}, {mode:04o}", member.device.0, member.device.1),
    }
}

fn sources(record: &Record) -> Facts {
    let short = |it: &serde_json::Value| {
        it.as_str().unwrap_or_default().chars().take(12).collect::<String>()
    };
    let mut facts = Vec::new();
    for (name, recipe) in &record.recipes {
        let source = &recipe["source"];
        let version =
            source["version"].as_str().map_or_else(|| short(&source["sha256"]), str::to_owned);
        facts.extend([
            (name.clone(), version),
            (format!("{name} tools"), recipe["tools"].to_string()),
        ]);
        for patch in recipe["patches"].as_array().into_iter().flatten() {
            facts.push((
                format!("{name} {}", patch["name"].as_str().unwrap_or("?")),
                short(&patch["sha256"]),
            ));
        }
        for (path, sha256) in recipe["overlay"].as_object().into_iter().flatten() {
            facts.push((format!("{name} {path}"), short(sha256)));
        }
    }
    plain(facts)
}

fn gather(folder: &Path, with_files: bool) -> Result<[Facts; 5]> {
    let record = Record::read(folder)?;
    let version = record.version.to_string();
    let build = plain([
        ("build", &record.build),
        ("vehicle", &record.vehicle),
        ("hostname", &record.hostname),
        ("board", &record.board),
        ("version", &version),
        ("key", &record.key.clone().unwrap_or("none".to_owned())),
        ("cmdline", &record.cmdline),
    ]);
    let output = |(name, it): (&String, &outputs::Output)| {
        (name.clone(), (it.sha256.clone(), format!("{} bytes", it.bytes)))
    };
    let file = |(path, it): (String, Member)| {
        (path, (describe(&it) + &digest::of_bytes(&it.bytes), describe(&it)))
    };
    let config = String::from_utf8_lossy(&files::read(&folder.join(CONFIG))?).into_owned();
    let members = with_files.then(|| read_archive(&folder.join(INITCPIO))).transpose()?;
    Ok([
        build,
        record.outputs.iter().map(output).collect(),
        sources(&record),
        members.into_iter().flatten().map(file).collect(),
        plain(config.lines().filter_map(parse_line).filter(|(_, value)| *value != "n")),
    ])
}

fn compare(old: &Facts, new: &Facts) -> String {
    let line = |key: &String| {
        let line = match (old.get(key), new.get(key)) {
            (Some(old), Some(new)) if old == new => return None,
            (Some((_, old)), Some((_, new))) if old == new => {
                format!("~ {key}  {new}, other content")
            }
            (Some((_, old)), Some((_, new))) => format!("~ {key}  {old} -> {new}"),
            (Some((_, old)), None) => format!("- {key}  {old}"),
            (None, new) => format!("+ {key}  {}", new?.1),
        };
        Some(format!("  {}\n", line.replace(char::is_control, "?")))
    };
    old.keys().chain(new.keys()).collect::<BTreeSet<_>>().into_iter().filter_map(line).collect()
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let (old, new) = (locate(context, &arguments.old)?, locate(context, &arguments.new)?);
    // Gathered sources have a build's record, but not its image.
    let bare = [&old, &new].into_iter().find(|folder| !folder.join(INITCPIO).exists());
    bare.inspect(|it| eprintln!("{} has no {INITCPIO}, so files are not compared", it.display()));
    let mut report = String::new();
    for ((title, old), new) in
        TITLES.iter().zip(gather(&old, bare.is_none())?).zip(gather(&new, bare.is_none())?)
    {
        let lines = compare(&old, &new);
        if !lines.is_empty() {
            report += &format!("{title}:\n{lines}");
        }
    }
    print(if report.is_empty() { "the builds are the same\n" } else { &report });
    Ok(())
}
