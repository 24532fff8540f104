//! All that the window shows, and what each command does to it.

mod actions;
mod boat;
mod files;

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use egui::Key;
use vehicle_link::Mode;
use vehicle_support::{Error, Result};
use vehicle_wire::Millis;
use vehicle_wire::geo::Point;

use crate::command::{Command, Drawing};
use crate::control::{Radio, Request, Station};
use crate::health;
use crate::keys::{self, Stroke};
use crate::map::background::Background;
use crate::map::tracks::Tracks;
use crate::map::view::View;
use crate::notices::Notices;
use crate::overlay::Overlay;
use crate::plan::drafts::Drafts;
use crate::plan::{Handle, Line, Plan, hazards};
use crate::replay::Replay;
use crate::tool::Tool;
use files::Opened;

pub use crate::rpm::RPM_SPAN_MS;
pub use boat::Boat;
pub(crate) use boat::Extras;

/// A track is not drawn across a longer silence.
const TRACK_GAP_MS: Millis = 10_000;
/// How long the boats get to confirm the stop that is ordered at shutdown.
const STOP_TIMEOUT: Duration = Duration::from_secs(3);

pub struct Console {
    pub radio: Radio,
    pub boats: Vec<Boat>,
    /// One for each boat.
    pub(crate) extras: Vec<Extras>,
    pub focus: usize,
    pub view: View,
    pub tracks: Tracks,
    pub background: Option<Background>,
    pub replay: Option<Replay>,
    pub toggles_full_screen: bool,
    pub has_quit: bool,
    pub(crate) now: Millis,
    /// Whether the view still keeps everything in sight by itself.
    pub is_fitting: bool,
    pub(crate) must_fit: bool,
    /// The boat whose panel was last scrolled into sight.
    pub(crate) shown_focus: usize,
    pub(crate) notices: Notices,
    pub(crate) overlay: Option<Overlay>,
    pub(crate) tool: Option<Tool>,
    /// A point that is being dragged, and where to.
    pub(crate) drag: Option<(Handle, Point)>,
    pub(crate) drafts: Option<Drafts>,
    /// Where the last file was picked.
    pub folder: PathBuf,
    pending_reads: Vec<Receiver<Result<Opened>>>,
}

fn stop(station: &mut Station, now: Millis) {
    // A stop is never refused.
    let _ = station.request(Request::Enter(Mode::Idle), &Arc::default(), now);
}

impl Console {
    pub fn new(radio: Radio) -> Self {
        let boat = |station: &Station| Boat {
            profile: Arc::clone(&station.profile),
            state: station.state(0),
            alarms: Vec::new(),
            rpm: VecDeque::new(),
            plan: Plan::default(),
            hazard: None,
        };
        let boats: Vec<_> = radio.with(|stations, _| stations.iter().map(boat).collect());
        Self {
            view: View::over(boats.iter().find_map(|boat| boat.profile.waters).unwrap_or_default()),
            tracks: Tracks::new(boats.iter().map(|boat| boat.profile.colour)),
            extras: radio.with(|stations, _| stations.iter().map(Extras::of).collect()),
            radio,
            boats,
            focus: 0,
            background: None,
            replay: None,
            toggles_full_screen: false,
            has_quit: false,
            now: 0,
            is_fitting: true,
            must_fit: true,
            shown_focus: 0,
            notices: Notices::default(),
            overlay: None,
            tool: None,
            drag: None,
            drafts: None,
            folder: std::env::current_dir().unwrap_or_default(),
            pending_reads: Vec::new(),
        }
    }

    pub fn greet(&mut self) {
        if !self.boats.is_empty() {
            self.notices.inform("Tap the map or a boat for its menu. F1 lists the keys.");
        }
    }

    /// Takes in what has happened. This must go on while nothing is drawn.
    pub fn update(&mut self) {
        let take = |station: &mut Station, now| {
            (station.state(now), Extras::of(station), std::mem::take(&mut station.news))
        };
        let (now, fleet): (_, Vec<_>) = self
            .radio
            .with(|all, now| (now, all.iter_mut().map(|station| take(station, now)).collect()));
        self.now = now;
        for (index, (boat, (state, extras, news))) in self.boats.iter_mut().zip(fleet).enumerate() {
            for (at, report) in news.reports {
                let follows_gap = boat.rpm.back().is_some_and(|last| at > last.0 + TRACK_GAP_MS);
                if let Some(position) = health::position(&report) {
                    self.tracks.add(index, position, follows_gap);
                }
                boat.rpm.push_back((at, [report.port_rpm, report.starboard_rpm]));
                boat.rpm.drain(..boat.rpm.partition_point(|sample| sample.0 + RPM_SPAN_MS < at));
            }
            for complaint in news.complaints {
                self.notices.inform(format_args!("{}: {complaint}", boat.profile.name));
            }
            boat.alarms = health::alarms_with(&boat.profile, &state, extras.details);
            boat.state = state;
            boat.plan.set_old_boat(extras.is_old_boat);
            self.extras[index] = extras;
        }
        self.take_opened();
        self.handle_plan_changes();
        self.replay.iter_mut().for_each(Replay::advance);
        self.notices.expire();
    }

    /// Checks the routes for hazards again, and writes the drafts of the plans that have changed.
    fn handle_plan_changes(&mut self) {
        if !self.boats.iter().any(|boat| boat.plan.has_changed) {
            return;
        }
        // An obstacle in one boat's mission is in every boat's way.
        let documents = self.boats.iter().map(|boat| boat.plan.document());
        let obstacles: Vec<_> =
            documents.flat_map(|document| &document.obstacles).map(Vec::as_slice).collect();
        let check = |(boat, extras): (&Boat, &Extras)| {
            hazards::first(
                boat.plan.deliverable(),
                &boat.profile.fence,
                extras.margin_m,
                &obstacles,
            )
        };
        let found: Vec<_> = self.boats.iter().zip(&self.extras).map(check).collect();
        for (boat, hazard) in self.boats.iter_mut().zip(found) {
            boat.hazard = hazard;
            if std::mem::take(&mut boat.plan.has_changed)
                && let Some(drafts) = &self.drafts
                && let Err(error) = drafts.sync(&boat.profile.name, &boat.plan)
            {
                self.notices.warn(error.note("unsaved missions are not being kept; save them"));
            }
        }
    }

    /// The window's title, which a task bar shows while the window is hidden.
    pub fn title(&self) -> String {
        let alarm =
            self.boats.iter().find_map(|boat| Some((&boat.profile.name, boat.alarms.first()?)));
        let alarm = alarm.map(|(name, alarm)| format!("ALARM {name}: {alarm}"));
        let focus = self.boats.get(self.focus).and_then(|boat| {
            let mode = health::mode_name(boat.state.report?.mode);
            Some(format!("{}: {mode}, {}", boat.profile.name, boat.mission_status()))
        });
        let parts = alarm.into_iter().chain(focus).chain(["vehicle-console".to_owned()]);
        parts.collect::<Vec<_>>().join(" | ")
    }

    /// Acts on a key at once, without waiting for a frame. Gives false for one that is text.
    pub fn press(&mut self, stroke: Stroke) -> bool {
        if self.is_typing() && !matches!(stroke.key, Key::Escape | keys::STOP_WHILE_TYPING) {
            return false;
        }
        keys::command(stroke).into_iter().for_each(|command| self.run(command));
        keys::action(stroke).into_iter().for_each(|action| self.act(action));
        true
    }

    pub fn is_typing(&self) -> bool {
        matches!(self.overlay, Some(Overlay::Picker(_)))
    }

    pub fn run(&mut self, command: Command) {
        // A menu is about one boat and one state of its mission, so nothing else may outlast it.
        let had_menu = !matches!(command, Command::Order(Request::Trim(..)))
            && self.overlay.take_if(|overlay| overlay.is_menu()).is_some();
        match command {
            Command::StopAll => {
                self.radio.with(|stations, now| {
                    stations.iter_mut().for_each(|station| stop(station, now))
                });
                self.notices.inform("All boats are ordered to stop");
            }
            Command::NextBoat => self.focus_on(self.focus + 1),
            Command::PreviousBoat => {
                self.focus_on((self.focus + self.boats.len()).saturating_sub(1))
            }
            Command::ZoomIn => self.zoom(1.5),
            Command::ZoomOut => self.zoom(1.0 / 1.5),
            Command::Fit => self.fit(),
            Command::ClearTracks => self.tracks.clear(0..self.boats.len()),
            Command::ClearBackground => self.background = None,
            Command::FullScreen => self.toggles_full_screen ^= true,
            Command::Help if matches!(self.overlay, Some(Overlay::Help)) => self.overlay = None,
            Command::Help => self.overlay = Some(Overlay::Help),
            Command::Pick(purpose) => self.pick(purpose),
            Command::Cancel => {
                if !had_menu && self.overlay.take().is_none() && self.tool.take().is_none() {
                    self.notices.0.clear();
                }
            }
            Command::Confirm if matches!(self.overlay, Some(Overlay::Quit)) => self.has_quit = true,
            Command::Quit if self.boats_under_our_control().is_empty() => self.has_quit = true,
            Command::Quit => self.overlay = Some(Overlay::Quit),
            _ => {
                if let Err(why) = self.run_on_boat(command) {
                    self.notices
                        .inform(format_args!("{}: {why}", self.boats[self.focus].profile.name));
                }
            }
        }
    }

    fn run_on_boat(&mut self, command: Command) -> Result<(), String> {
        let Some(boat) = self.boats.get_mut(self.focus) else { return Ok(()) };
        let (position, plan) = (boat.position(), &mut boat.plan);
        if let Command::Order(request) = command {
            let focus = self.focus;
            return Ok(self
                .radio
                .with(|all, now| all[focus].request(request, plan.mission(), now))?);
        }
        self.is_fitting = false;
        self.drag = None;
        match (command, &mut self.tool) {
            (Command::Edit(edit), _) => plan.edit(edit)?,
            (Command::Undo, Some(tool)) if tool.drawing != Drawing::Waypoints => {
                tool.corners.pop();
            }
            (Command::Undo, _) => plan.undo(),
            (Command::Redo, _) => plan.redo(),
            (Command::Draw(_), Some(tool)) if !tool.corners.is_empty() => {
                return Err("finish or cancel the drawing first".to_owned());
            }
            (Command::Draw(drawing), _) => self.tool = Some(Tool::new(drawing)),
            (Command::Confirm, Some(tool)) => {
                plan.edit(tool.finish(plan.document().waypoints.last().copied().or(position))?)?;
                self.tool = None;
            }
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn fit(&mut self) {
        self.is_fitting = true;
        self.must_fit = true;
    }

    fn zoom(&mut self, factor: f64) {
        self.view.zoom(factor, self.view.rect.center());
        self.is_fitting = false;
    }

    fn focus_on(&mut self, boat: usize) {
        self.focus = boat % self.boats.len().max(1);
        self.drag = None;
        if let Some(position) = self.boats.get(self.focus).and_then(Boat::position) {
            self.view.look_at(position);
            self.is_fitting = false;
        }
    }

    /// Every point that is worth keeping in sight.
    pub(crate) fn extent(&self) -> Vec<Point> {
        let mut points = Vec::from_iter(self.replay.iter().flat_map(|replay| replay.extent));
        for boat in &self.boats {
            points.extend(Line::all(boat.plan.document()).flat_map(|(_, line)| line));
            points.extend(boat.plan.legs().iter().filter(|leg| leg.len() > 2).flatten());
            points.extend(boat.position());
        }
        if points.is_empty() {
            points.extend(self.background.iter().flat_map(Background::extent));
        }
        points
    }

    /// The names of the boats that may be moving at this console's order.
    pub(crate) fn boats_under_our_control(&self) -> Vec<String> {
        self.radio.with(|stations, _| {
            stations
                .iter()
                .filter(|station| station.is_under_our_control())
                .map(|station| station.profile.name.clone())
                .collect()
        })
    }

    /// Stops the boats that this console set going. Those that it only watched sail on.
    pub fn shut_down(&mut self) -> Result<()> {
        self.radio.with(|stations, now| {
            stations
                .iter_mut()
                .filter(|station| station.is_under_our_control())
                .for_each(|station| stop(station, now));
        });
        self.handle_plan_changes();
        let slowest =
            self.radio.with(|stations, _| stations.iter().map(Station::round_trip_ms).max());
        let patience = STOP_TIMEOUT + Duration::from_millis(2 * slowest.unwrap_or(0));
        let began = Instant::now();
        while let moving @ [_, ..] = &self.boats_under_our_control()[..] {
            if began.elapsed() > patience {
                return Err(Error::new(format!("no stop was confirmed by {}", moving.join(", ")))
                    .note("without a link a boat does what `on_link_loss` says"));
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        Ok(())
    }
}
