//! Opens and saves the operator's files. Reading is done aside, so that keys work meanwhile.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, TryRecvError};
use std::thread;

use vehicle_ground::mission::{self, Program, Reading};
use vehicle_ground::words::count;
use vehicle_support::{Error, Result};

use super::Console;
use crate::command::Purpose;
use crate::health;
use crate::map::background::Background;
use crate::overlay::{Overlay, Picker};
use crate::plan::drafts::Drafts;
use crate::replay::Replay;

pub enum Opened {
    Mission(usize, Reading),
    Background(Background),
    Replay(Replay),
}

impl Console {
    /// Brings back the missions that were left unsaved, and keeps those to come.
    pub fn keep_drafts(&mut self, drafts: Drafts) {
        for boat in &mut self.boats {
            let name = &boat.profile.name;
            match drafts.read_with_program(name) {
                Ok(None) => {}
                Ok(Some((document, program))) => {
                    boat.plan.replace_with(document, program);
                    self.notices.inform(format_args!("{name}: the unsaved mission is back"));
                }
                Err(error) => self.notices.warn(match drafts.set_aside(name) {
                    Ok(path) => error.note(format!("the file is kept as {}", path.display())),
                    Err(other) => error.note(other.message()),
                }),
            }
        }
        self.drafts = Some(drafts);
    }

    pub(super) fn pick(&mut self, purpose: Purpose) {
        let boat = self.boats.get(self.focus);
        if boat.is_some() || matches!(purpose, Purpose::Background | Purpose::Replay) {
            let own = boat.and_then(|boat| boat.plan.path.clone());
            let name = boat.map_or("", |boat| &boat.profile.name);
            self.overlay = Some(Overlay::Picker(Picker::new(purpose, name, own, &self.folder)));
        }
    }

    /// Does with a file what it was picked for.
    pub fn use_file(&mut self, purpose: Purpose, path: PathBuf) {
        self.folder = path.parent().map_or_else(PathBuf::new, Path::to_owned);
        let read: fn(&Path, usize) -> Result<Opened> = match purpose {
            Purpose::Save => return self.save(path),
            Purpose::Load => {
                |path, boat| mission::read(path).map(|reading| Opened::Mission(boat, reading))
            }
            Purpose::Background => |path, _| Background::open(path).map(Opened::Background),
            Purpose::Replay => |path, _| Replay::read(path).map(Opened::Replay),
        };
        let ((sender, receiver), boat) = (mpsc::channel(), self.focus);
        thread::spawn(move || sender.send(read(&path, boat)).is_ok());
        self.pending_reads.push(receiver);
    }

    fn save(&mut self, path: PathBuf) {
        let Some(boat) = self.boats.get_mut(self.focus) else { return };
        match mission::save_with(boat.plan.document(), boat.plan.program(), &path) {
            Ok(notes) if notes.is_empty() => {
                self.notices.inform(format_args!("Saved {}", path.display()));
                boat.plan.mark_saved();
                boat.plan.path = Some(path);
            }
            // The format has left something out, so the mission still counts as unsaved.
            Ok(notes) => {
                self.notices.warn(format_args!("Wrote {}\n{}", path.display(), notes.join("\n")))
            }
            Err(error) => self.notices.warn(error),
        }
    }

    pub(super) fn take_opened(&mut self) {
        let Some(read) = self.pending_reads.first() else { return };
        let opened = match read.try_recv() {
            Err(TryRecvError::Empty) => return,
            other => other.unwrap_or_else(|_| Err(Error::new("the file's reader has failed"))),
        };
        self.pending_reads.remove(0);
        match opened {
            Ok(Opened::Mission(boat, reading)) => self.take_mission(boat, reading),
            Ok(Opened::Background(background)) => {
                if !background.is_in_sight(&self.view) {
                    self.view.fit(background.extent());
                    self.is_fitting = false;
                }
                self.background = Some(background);
            }
            Ok(Opened::Replay(replay)) => self.take_replay(replay),
            Err(error) => self.notices.warn(error),
        }
    }

    pub fn take_mission(&mut self, boat: usize, reading: Reading) {
        self.handle_plan_changes();
        let (boat, Reading { document, mission, mut notes }) = (&mut self.boats[boat], reading);
        let name = &boat.profile.name;
        if document.waypoints.is_empty() {
            // A fence or a chart's obstacles are often kept apart, and belong to any route.
            let mut merged = boat.plan.document().clone();
            merged.obstacles.retain(|obstacle| !document.obstacles.contains(obstacle));
            merged.obstacles.extend(document.obstacles);
            merged.fence = if document.fence.is_empty() { merged.fence } else { document.fence };
            boat.plan.replace(merged);
        } else {
            if let Some(drafts) = self.drafts.as_ref().filter(|_| boat.plan.is_unsaved()) {
                notes.push(match drafts.set_aside(name) {
                    Ok(path) => format!("The unsaved mission is kept as {}", path.display()),
                    Err(error) => format!("{}; Undo brings the mission back", error.message()),
                });
            }
            boat.plan.load_with(document, Program::of(&mission));
        }
        if !notes.is_empty() {
            let waypoints = count(boat.plan.document().waypoints.len(), "waypoint");
            self.notices.warn(format_args!("{name} has {waypoints}\n{}", notes.join("\n")));
        }
        self.drag = None;
        self.fit();
        self.overlay.take_if(|overlay| overlay.is_menu());
    }

    pub fn take_replay(&mut self, replay: Replay) {
        self.close_replay();
        let track = self.tracks.begin(replay.profile.colour);
        for moment in &replay.moments {
            if let Some(position) = health::position(&moment.report) {
                self.tracks.add(track, position, moment.follows_gap);
            }
        }
        if replay.skipped_bytes > 0 {
            let bytes = count(replay.skipped_bytes, "byte");
            self.notices.warn(format_args!("The log has {bytes} of damaged or cut records"));
        }
        self.replay = Some(replay);
        self.fit();
    }

    pub(crate) fn close_replay(&mut self) {
        self.replay = None;
        self.tracks.truncate(self.boats.len());
    }
}
