//! A folder of map tiles, named Z/X/Y as on the web. A thread reads those that are in sight.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use egui::{Color32, Painter, Rect, TextureHandle, Vec2, pos2};
use image::RgbaImage;
use vehicle_support::{Error, Result};

use super::picture;
use super::view::{View, World};

const MAX_ZOOM: u32 = 24;
const MAX_SIDE: u32 = 1024;
/// Beyond this many, the tiles that are out of sight are forgotten.
const MAX_CACHED: usize = 400;
/// How many may be asked for at once, so that none is read long after it has left the screen.
const MAX_PENDING: usize = 8;

/// The zoom, the column and the row.
type TileId = [u32; 3];

pub struct Tiles {
    zooms: Vec<u32>,
    pub bounds: [World; 2],
    requests: Sender<(TileId, egui::Context)>,
    answers: Receiver<(TileId, Option<Result<RgbaImage>>)>,
    pending: HashSet<TileId>,
    /// `None` for a tile that the folder lacks.
    cache: HashMap<TileId, Option<TextureHandle>>,
    has_reported_error: bool,
}

/// The numbers that name a folder's entries, in order.
fn numbers(folder: &Path) -> Vec<u32> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut numbers: Vec<u32> =
        entries.filter_map(|entry| entry.path().file_stem()?.to_str()?.parse().ok()).collect();
    numbers.sort_unstable();
    numbers
}

fn find(folder: &Path, [zoom, x, y]: TileId) -> Option<PathBuf> {
    let path = |ending| folder.join(format!("{zoom}/{x}/{y}.{ending}"));
    ["png", "jpg", "jpeg"].into_iter().map(path).find(|file| file.exists())
}

/// The corners of what one zoom covers, judged by its middle column.
fn cover(folder: &Path, zoom: u32) -> Option<[World; 2]> {
    let columns = numbers(&folder.join(zoom.to_string()));
    let middle = *columns.get(columns.len() / 2)?;
    let rows = numbers(&folder.join(format!("{zoom}/{middle}")));
    find(folder, [zoom, middle, *rows.first()?])?;
    let corner = |x: u32, y: u32, beyond: f64| {
        let [x, y] = [x, y].map(|index| (f64::from(index) + beyond) / f64::from(1 << zoom));
        World { x, y }
    };
    Some([corner(columns[0], rows[0], 0.0), corner(*columns.last()?, *rows.last()?, 0.999)])
}

impl Tiles {
    pub fn open(folder: &Path) -> Result<Self> {
        let zooms = numbers(folder).into_iter().filter(|&zoom| zoom <= MAX_ZOOM);
        let (zooms, covers): (Vec<_>, Vec<_>) =
            zooms.filter_map(|zoom| Some((zoom, cover(folder, zoom)?))).unzip();
        let &bounds = covers.last().ok_or_else(|| {
            Error::new(format!("there are no tiles in {}", folder.display()))
                .note("tiles are named ZOOM/X/Y.png or ZOOM/X/Y.jpg")
        })?;
        let ((requests, inbox), (outbox, answers)) = (mpsc::channel(), mpsc::channel());
        let folder = folder.to_owned();
        thread::spawn(move || {
            for (id, context) in inbox {
                let _ = outbox
                    .send((id, find(&folder, id).map(|file| picture::decode(&file, MAX_SIDE))));
                egui::Context::request_repaint(&context);
            }
        });
        let (pending, cache) = Default::default();
        Ok(Self { zooms, bounds, requests, answers, pending, cache, has_reported_error: false })
    }

    /// Draws a tile, or else its part of the nearest coarser one.
    fn draw(
        &mut self,
        painter: &Painter,
        rect: Rect,
        [zoom, x, y]: TileId,
        used: &mut HashSet<TileId>,
    ) {
        for &coarser in self.zooms.iter().rev().filter(|&&level| level <= zoom) {
            let shift = zoom - coarser;
            let id = [coarser, x >> shift, y >> shift];
            used.insert(id);
            match self.cache.get(&id) {
                Some(Some(texture)) => {
                    let share = |index: u32| (index % (1 << shift)) as f32 / (1 << shift) as f32;
                    let size = Vec2::splat(1.0 / (1 << shift) as f32);
                    let part = Rect::from_min_size(pos2(share(x), share(y)), size);
                    painter.image(texture.id(), rect, part, Color32::WHITE);
                    return;
                }
                None if self.pending.len() < MAX_PENDING && self.pending.insert(id) => {
                    let _ = self.requests.send((id, painter.ctx().clone()));
                }
                _ => {}
            }
        }
    }

    pub fn show(&mut self, painter: &Painter, view: &View) -> Result<()> {
        let mut outcome = Ok(());
        for (id, answer) in self.answers.try_iter() {
            let pixels = answer.transpose().unwrap_or_else(|error| {
                if !std::mem::replace(&mut self.has_reported_error, true) {
                    outcome = Err(error);
                }
                None
            });
            self.pending.remove(&id);
            self.cache.insert(id, pixels.map(|image| picture::upload(painter.ctx(), image)));
        }
        let ideal = (view.scale / 256.0).log2().round() as u32;
        let zoom = ideal.clamp(self.zooms[0], self.zooms[self.zooms.len() - 1]);
        // Far above the coarsest zoom, a screenful would be thousands of tiles.
        if zoom > ideal + 2 {
            return outcome;
        }
        let (count, mut used) = (f64::from(1 << zoom), HashSet::new());
        let [low, high] = [view.rect.min, view.rect.max].map(|corner| view.world(corner));
        for x in (low.x * count).floor() as i64..(high.x * count).ceil() as i64 {
            for y in (low.y * count) as u32..(high.y * count).ceil() as u32 {
                let middle = World { x: (x as f64 + 0.5) / count, y: (f64::from(y) + 0.5) / count };
                let side = (view.scale / count) as f32;
                let rect = Rect::from_center_size(view.screen(middle), Vec2::splat(side));
                self.draw(painter, rect, [zoom, x.rem_euclid(1 << zoom) as u32, y], &mut used);
            }
        }
        if self.cache.len() > MAX_CACHED {
            self.cache.retain(|id, _| used.contains(id));
        }
        outcome
    }
}
