//! One step at work: runs its commands in a fixed environment and keeps their log.

use std::env;
use std::ffi::OsString;
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};

use super::Shared;
use super::progress::Task;
use super::store::Outputs;
use crate::manifest::recipe::Install;
use crate::manifest::{Board, firmware};
use crate::plan::Step;
use crate::support::{Context, Error, Result, closest, files, shell_quote, tail};

const LOG_LINES_SHOWN: usize = 30;

pub type Environment = Vec<(OsString, OsString)>;

pub fn environment<V: Into<OsString>>(
    pairs: impl IntoIterator<Item = (&'static str, V)>,
) -> Environment {
    pairs.into_iter().map(|(name, value)| (name.into(), value.into())).collect()
}

pub struct Job<'a> {
    pub(super) shared: &'a Shared<'a>,
    pub step: &'a Step<'a>,
    pub board: &'a Board,
    /// The folder that is this job's alone while it holds `lock`.
    pub folder: PathBuf,
    task: &'a Task<'a>,
    lock: File,
    log: File,
    log_path: PathBuf,
}

impl<'a> Job<'a> {
    pub(super) fn new(
        shared: &'a Shared<'a>,
        step: &'a Step<'a>,
        task: &'a Task<'a>,
        lock: File,
        name: &str,
    ) -> Result<Self> {
        let cache = shared.runner.cache;
        let log_path = cache.path("logs", &format!("{name}.log"));
        files::create_parent(&log_path)?;
        let log = File::create(&log_path).cannot("write", &log_path)?;
        let (board, folder) = (&shared.plan.vehicle.board, cache.work_folder()?.join(name));
        Ok(Self { shared, step, board, folder, task, lock, log, log_path })
    }

    /// A job for another step, whose work is shown as this one's.
    pub fn beside(&self, step: &'a Step<'a>) -> Result<Self> {
        let (lock, folder) = self.shared.take_folder(step)?;
        Self::new(self.shared, step, self.task, lock, &folder)
    }

    /// Adds a line of the builder's own to the log.
    pub fn note(&self, line: &str) {
        self.task.show(line);
        // A full disk will fail the step itself, with a better message.
        let _ = writeln!(&self.log, "{line}");
    }

    /// Runs a command, and fails with the end of the log if it does.
    pub fn run(&self, folder: &Path, words: &[impl AsRef<str>], extra: &Environment) -> Result<()> {
        let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
        self.output_of(folder, &words, extra).map(drop)
    }

    /// As [`Self::run`], and gives what the command printed.
    pub fn output_of(&self, folder: &Path, words: &[&str], extra: &Environment) -> Result<String> {
        match self.try_run(folder, words, extra)? {
            (true, output) => Ok(output),
            (false, output) => {
                let name = &self.step.recipe.name;
                Err(Error::new(format!("`{}` failed while building {name}", words[0]))
                    .note(format!("the log ends:\n{}", tail(&output, LOG_LINES_SHOWN)))
                    .note(format!("the whole log is {}", self.log_path.display())))
            }
        }
    }

    /// Runs a command, and gives whether it succeeded and what it printed.
    pub fn try_run(
        &self,
        folder: &Path,
        words: &[&str],
        extra: &Environment,
    ) -> Result<(bool, String)> {
        let groups = &self.shared.groups;
        let interrupted = || Error::new("the build was interrupted");
        if groups.is_cancelled() {
            return Err(interrupted());
        }
        let quoted: Vec<_> = words.iter().map(|word| shell_quote(word)).collect();
        self.note(&format!("$ {}", quoted.join(" ")));
        let jobserver = self.shared.jobserver.clone();
        let failed = format!("cannot run {}", words[0]);
        let reader = duct::cmd(words[0], &words[1..])
            .dir(folder)
            .full_env(base_environment().iter().chain(&self.shared.launcher).chain(extra).cloned())
            // The empty lock file is the command's input, so if the builder is killed the folder
            // stays locked until the command has ended too, which its broken pipe sees to.
            .stdin_file(self.lock.try_clone().context(&failed)?)
            .stderr_to_stdout()
            .unchecked()
            .before_spawn(move |command| {
                jobserver.configure_make(command.process_group(0));
                Ok(())
            })
            .reader()
            .context(&failed)?;

        let leader = reader.pids()[0];
        groups.add(leader);
        let mut output = String::new();
        for line in BufReader::new(&reader).split(b'\n').map_while(Result::ok) {
            let line = String::from_utf8_lossy(&line);
            self.note(&line);
            output.extend([&line, "\n"]);
        }
        groups.remove(leader);
        let succeeded = reader.try_wait().context(&failed)?.is_some_and(|it| it.status.success());
        if !succeeded && groups.is_cancelled() {
            return Err(interrupted());
        }
        Ok((succeeded, output))
    }

    /// Runs a command on the user's terminal.
    pub fn run_in_front(&self, folder: &Path, words: &[String], extra: &Environment) -> Result<()> {
        let is_of_terminal =
            |name: &OsString| ["TERM", "TERMINFO", "LINES", "COLUMNS"].iter().any(|it| name == it);
        let terminal = env::vars_os().filter(|(name, _)| is_of_terminal(name));
        let all = base_environment().into_iter().chain(terminal).chain(extra.clone());
        let command = duct::cmd(&words[0], &words[1..]).dir(folder).full_env(all);
        command.run().map(drop).context(format_args!("cannot run {}", words[0]))
    }

    /// Reads the files that the recipe installs, from where the build left them.
    pub fn collect(&self, folder: &Path) -> Result<Outputs> {
        let read = |install: &Install| {
            let bytes = files::read(&folder.join(&install.from)).map_err(|cause| {
                if let Some(below) = self.step.recipe.firmware_folder() {
                    return self.no_such_firmware(&folder.join(below), install);
                }
                let message = format!("the build left no file `{}`", install.from);
                let programs = programs_in(folder);
                let error = install.place.error(message).note(cause.message());
                match programs.is_empty() {
                    true => error,
                    false => error.note(format!("the programs there are: {}", programs.join(", "))),
                }
            })?;
            Ok((install.from.clone(), bytes))
        };
        let recipe = self.step.recipe;
        let for_card = recipe.card_files.iter().map(|from| {
            let bytes = files::read(&folder.join(from)).map_err(|cause| {
                let message = format!("`{}` has no file `{from}` for the card", recipe.name);
                let asker = self
                    .shared
                    .plan
                    .vehicle
                    .card()
                    .and_then(|card| card.asker(&recipe.name, from).cloned());
                asker
                    .as_ref()
                    .unwrap_or(recipe.place_of("source"))
                    .error(message)
                    .note(cause.message())
            })?;
            Ok((from.clone(), bytes))
        });
        recipe.install.iter().map(read).chain(for_card).collect()
    }

    fn no_such_firmware(&self, folder: &Path, install: &Install) -> Error {
        let name = install.path.trim_start_matches(firmware::FOLDER).trim_start_matches('/');
        let error = install.place.error(format!("{} has no file `{name}`", self.step.recipe.name));
        let all = files::list(folder).unwrap_or_default();
        let all = || all.iter().filter_map(|path| path.to_str());
        let is_moved = |path: &&str| Path::new(path).file_name() == Path::new(name).file_name();
        match all().find(is_moved).or_else(|| closest(name, all())) {
            Some(guess) => error.note(format!("did you mean `{guess}`?")),
            None => error.note(format!("its files are in {}", folder.display())),
        }
    }
}

/// The first few programs that a build has left, by their paths in `folder`.
fn programs_in(folder: &Path) -> Vec<String> {
    let is_program = |name: &PathBuf| {
        let path = folder.join(name);
        let is_helper = name.iter().any(|part| {
            ["CMakeFiles", "meson-private", "deps", "build"].iter().any(|own| part == *own)
        });
        !is_helper
            && path.metadata().is_ok_and(|file| file.is_file() && file.mode() & 0o100 != 0)
            && files::magic(&path).is_ok_and(|magic| magic == *b"\x7fELF")
    };
    let names = files::list(folder).unwrap_or_default().into_iter().filter(is_program);
    names.take(40).map(|name| name.to_string_lossy().into_owned()).collect()
}

/// All that a command learns of the host. The user's locale, time zone and flags stay out.
fn base_environment() -> Environment {
    let mut all = environment([("LC_ALL", "C"), ("TZ", "UTC"), ("SOURCE_DATE_EPOCH", "0")]);
    all.extend(env::vars_os().filter(|(name, _)| name == "PATH" || name == "TMPDIR"));
    all
}
