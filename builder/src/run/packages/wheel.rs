//! Unpacks a Python wheel to where pip would install it for all users.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::scripts::Effects;
use super::unpacked::{Filter, MAX_BYTES, Packer, Unpacked};
use crate::manifest::requirements::normalised;
use crate::plan::cache::Cache;
use crate::support::{Context, Result};

const PREFIX: &str = "/usr/local";
const SHEBANG: &str = "#!/usr/bin/python3";

/// Where a member goes, and whether it is a script. C headers go nowhere.
fn destination(name: &str, site: &str) -> Option<(String, bool)> {
    let data = name.split_once('/').filter(|(top, _)| top.ends_with(".data"));
    match data.and_then(|(_, rest)| rest.split_once('/')) {
        None => Some((format!("{site}/{name}"), false)),
        Some(("purelib" | "platlib", rest)) => Some((format!("{site}/{rest}"), false)),
        Some(("scripts", rest)) => Some((format!("{PREFIX}/bin/{rest}"), true)),
        Some(("data", rest)) => Some((format!("{PREFIX}/{rest}"), false)),
        Some(_) => None,
    }
}

/// The path and the text of each program that `entry_points.txt` asks for.
fn console_scripts(text: &str) -> Vec<(String, String)> {
    let lines = text.lines().map(str::trim).skip_while(|line| *line != "[console_scripts]").skip(1);
    let script = |line: &str| {
        let (name, target) = line.split_once('=')?;
        let (module, function) = target.split('[').next()?.trim().split_once(':')?;
        let is_dotted = |text: &str| text.chars().all(|c| c.is_alphanumeric() || "._".contains(c));
        let first =
            function.split('.').next().filter(|_| is_dotted(module) && is_dotted(function))?;
        let code = format!(
            "{SHEBANG}\nimport sys\nfrom {module} import {first}\nsys.exit({function}())\n"
        );
        Some((format!("{PREFIX}/bin/{}", name.trim()), code))
    };
    lines.take_while(|line| !line.starts_with('[')).filter_map(script).collect()
}

/// The licences, and the projects that it needs under no condition.
fn read_metadata(text: &str) -> (Vec<String>, Vec<String>) {
    let fields =
        text.lines().take_while(|line| !line.is_empty()).filter_map(|line| line.split_once(": "));
    let (mut licences, mut requires) = (Vec::new(), Vec::new());
    for (name, value) in fields {
        match name {
            "License" | "License-Expression" if value.len() < 80 => licences.push(value.to_owned()),
            "Classifier" if value.starts_with("License ::") => {
                licences.extend(value.rsplit(":: ").next().map(str::to_owned))
            }
            "Requires-Dist" if !value.contains(';') => {
                requires.extend(
                    value
                        .split(|c: char| !c.is_alphanumeric() && !"-_.".contains(c))
                        .next()
                        .map(normalised),
                );
            }
            _ => {}
        }
    }
    (licences, requires)
}

/// `python` is its version, such as `3.11`.
pub fn unpack(path: &Path, python: &str, filter: &Filter, cache: &Cache) -> Result<Unpacked> {
    let (damaged, site) = ("it is damaged", format!("{PREFIX}/lib/python{python}/dist-packages"));
    let mut archive =
        zip::ZipArchive::new(File::open(path).cannot("read", path)?).context(damaged)?;
    let (mut packer, mut licences, mut effects) =
        (Packer::new(filter), Vec::new(), Effects::default());
    for index in 0..archive.len() {
        let mut member = archive.by_index(index).context(damaged)?;
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        let Some((path, is_script)) = destination(&name, &site).filter(|_| !member.is_dir()) else {
            continue;
        };
        let mut content = Vec::new();
        (&mut member).take(MAX_BYTES).read_to_end(&mut content).context(damaged)?;
        match name.split_once('/').filter(|(top, _)| top.ends_with(".dist-info")) {
            Some((_, "METADATA")) => {
                (licences, effects.requires) = read_metadata(&String::from_utf8_lossy(&content))
            }
            Some((_, "entry_points.txt")) => {
                for (path, code) in console_scripts(&String::from_utf8_lossy(&content)) {
                    if packer.takes(&path)? {
                        packer.add_file(path, true, code.as_bytes())?;
                    }
                }
            }
            _ => {}
        }
        if is_script && content.starts_with(b"#!python") {
            content.splice(.."#!python".len(), SHEBANG.bytes());
        }
        if packer.takes(&path)? {
            packer.add_file(
                path,
                is_script || member.unix_mode().is_some_and(|mode| mode & 0o111 != 0),
                &content,
            )?;
        }
    }
    packer.finish(licences, effects, cache)
}
