//! Where the boats have been. A thread keeps the tracks and paints them, and a frame shows its last
//! image with the few newer positions, so hours of track slow no frame.

use std::ops::Range;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use egui::{Color32, ColorImage, Painter, Pos2, Rect, Stroke, TextureHandle, TextureOptions};
use vehicle_wire::geo::Point;

use super::raster::{self, CASING, Fix, RADII};
use super::view::{View, WHOLE, clip};

/// For each track: a week, at one a second. The oldest go first.
const MAX_FIXES: usize = 7 * 24 * 3600;
/// The image is painted again when a track has this many positions that it lacks.
const MAX_LOOSE: usize = 8;
const MAX_REST: Duration = Duration::from_millis(300);

#[derive(Clone)]
struct Track {
    colour: Color32,
    /// Positions that the image lacks, after the last one that it has.
    loose: Vec<Fix>,
    /// How many of those the painter has.
    handed: usize,
}

struct Job {
    view: View,
    /// The positions for each track, and whether they start it anew.
    additions: Vec<(Color32, Vec<Fix>, bool)>,
    context: egui::Context,
}

pub struct Tracks {
    tracks: Vec<Track>,
    jobs: Sender<Job>,
    images: Receiver<(View, ColorImage)>,
    is_painting: bool,
    is_outdated: bool,
    shown: Option<(View, TextureHandle)>,
}

fn work(jobs: &Receiver<Job>, images: &Sender<(View, ColorImage)>) {
    let mut tracks: Vec<(Color32, Vec<Fix>)> = Vec::new();
    for Job { view, additions, context } in jobs {
        let began = Instant::now();
        tracks.resize(additions.len(), Default::default());
        for (track, (colour, fixes, is_new)) in tracks.iter_mut().zip(additions) {
            if is_new {
                *track = (colour, Vec::new());
            }
            track.1.extend(fixes);
            track.1.drain(..track.1.len().saturating_sub(MAX_FIXES));
        }
        let _ = images.send((view, raster::paint(&view, &tracks)));
        context.request_repaint();
        // While the map is being dragged, the frames need the processor more.
        thread::sleep((4 * began.elapsed()).min(MAX_REST));
    }
}

impl Tracks {
    pub fn new(colours: impl Iterator<Item = Color32>) -> Self {
        let ((jobs, inbox), (outbox, images)) = (mpsc::channel(), mpsc::channel());
        thread::spawn(move || work(&inbox, &outbox));
        let tracks = colours.map(|colour| Track { colour, loose: Vec::new(), handed: 0 }).collect();
        Self { tracks, jobs, images, is_painting: false, is_outdated: false, shown: None }
    }

    /// Gives the new track's index.
    pub fn begin(&mut self, colour: Color32) -> usize {
        self.tracks.push(Track { colour, loose: Vec::new(), handed: 0 });
        self.tracks.len() - 1
    }

    pub fn add(&mut self, track: usize, position: Point, follows_gap: bool) {
        self.tracks[track].loose.push((position.into(), follows_gap));
    }

    pub fn clear(&mut self, tracks: Range<usize>) {
        for track in &mut self.tracks[tracks] {
            track.loose = Vec::new();
            track.handed = 0;
        }
        self.is_outdated = true;
    }

    pub fn truncate(&mut self, count: usize) {
        self.tracks.truncate(count);
        self.is_outdated = true;
    }

    fn exchange(&mut self, context: &egui::Context, wanted: View) {
        if let Ok((view, image)) = self.images.try_recv() {
            let mut texture = self.shown.take().map(|shown| shown.1);
            match &mut texture {
                Some(texture) => texture.set(image, TextureOptions::LINEAR),
                None => {
                    texture = Some(context.load_texture("tracks", image, TextureOptions::LINEAR))
                }
            }
            self.shown = texture.map(|texture| (view, texture));
            self.is_painting = false;
            for track in &mut self.tracks {
                track.loose.drain(..track.handed.saturating_sub(1));
                track.handed = track.handed.min(1);
            }
        }
        let is_due = self.is_outdated
            || self.shown.as_ref().is_none_or(|shown| shown.0 != wanted)
            || self.tracks.iter().any(|track| track.loose.len() > MAX_LOOSE);
        if is_due && !self.is_painting {
            let hand_over = |track: &mut Track| {
                let handed = std::mem::replace(&mut track.handed, track.loose.len());
                (track.colour, track.loose[handed..].to_vec(), handed == 0)
            };
            let additions = self.tracks.iter_mut().map(hand_over).collect();
            let _ = self.jobs.send(Job { view: wanted, additions, context: context.clone() });
            self.is_painting = true;
            self.is_outdated = false;
        }
    }

    pub fn show(&mut self, painter: &Painter, view: &View) {
        let most = painter.ctx().input(|input| input.max_texture_side) as f32;
        let size = view.rect.size().round().min(egui::Vec2::splat(most));
        self.exchange(painter.ctx(), View { rect: Rect::from_min_size(Pos2::ZERO, size), ..*view });
        if let Some((painted, texture)) = &self.shown {
            painter.image(texture.id(), view.place(painted), WHOLE, Color32::WHITE);
        }
        for Track { colour, loose, .. } in &self.tracks {
            let newest = &loose[loose.len().saturating_sub(2 * MAX_LOOSE)..];
            let joined = newest.windows(2).filter(|pair| !pair[1].1);
            let ends = joined.map(|pair| [pair[0].0, pair[1].0].map(|place| view.screen(place)));
            let lines: Vec<_> = ends.filter_map(|line| clip(line, view.rect)).collect();
            for (radius, colour) in RADII.into_iter().zip([CASING, *colour]) {
                for &line in &lines {
                    painter.line_segment(line, Stroke::new(2.0 * radius, colour));
                }
            }
        }
    }
}
