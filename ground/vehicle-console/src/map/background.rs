//! What lies beneath everything else: a georeferenced image, or a folder of tiles.

use std::path::Path;

use egui::Painter;
use vehicle_support::Result;
use vehicle_wire::geo::Point;

use super::picture::Picture;
use super::tiles::Tiles;
use super::view::{View, World};

pub enum Background {
    Picture(Picture),
    Tiles(Tiles),
}

impl Background {
    pub fn open(path: &Path) -> Result<Self> {
        if path.is_dir() {
            Tiles::open(path).map(Self::Tiles)
        } else {
            Picture::open(path).map(Self::Picture)
        }
    }

    /// The north-west and south-east corners.
    pub fn extent(&self) -> [Point; 2] {
        let corners = match self {
            Self::Picture(picture) => picture.bounds,
            Self::Tiles(tiles) => tiles.bounds,
        };
        corners.map(World::point)
    }

    pub fn is_in_sight(&self, view: &View) -> bool {
        let [low, high] = self.extent().map(|corner| view.screen(corner));
        view.rect.intersects(egui::Rect::from_two_pos(low, high))
    }

    /// Gives the first tile that cannot be read as an error, once.
    pub fn show(&mut self, painter: &Painter, view: &View) -> Result<()> {
        let mut outcome = Ok(());
        match self {
            Self::Picture(picture) => picture.show(painter, view),
            Self::Tiles(tiles) => outcome = tiles.show(painter, view),
        }
        // Water is dark in aerial photographs, and the lines drawn over it are black.
        painter.rect_filled(view.rect, 0, egui::Color32::from_white_alpha(100));
        outcome
    }
}
