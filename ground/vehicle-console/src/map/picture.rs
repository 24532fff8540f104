//! An image that its world file lays on the map.

use std::io::Cursor;
use std::path::Path;

use egui::epaint::Vertex;
use egui::{
    Color32, ColorImage, Mesh, Painter, TextureFilter, TextureHandle, TextureOptions, pos2,
};
use image::{ImageReader, RgbaImage, imageops};
use vehicle_support::{Context, Error, Result, files};

use super::view::{self, View, World};
use super::world_file::Placement;

const MAX_BYTES: u64 = 256 << 20;
const MAX_SIDE: u32 = 8192;
/// The image is bent to the map's projection in this many pieces each way.
const PIECES: u32 = 16;

pub struct Picture {
    /// Until the first frame has sent them to the graphics card.
    pixels: RgbaImage,
    texture: Option<TextureHandle>,
    /// The pieces' corners, row by row.
    corners: Vec<World>,
    pub bounds: [World; 2],
}

pub fn decode(path: &Path, max_side: u32) -> Result<RgbaImage> {
    let bytes = files::read_limited(path, MAX_BYTES)?;
    let reader =
        || ImageReader::new(Cursor::new(&bytes)).with_guessed_format().cannot("read", path);
    if !reader()?.format().is_some_and(|format| format.reading_enabled()) {
        return Err(Error::new(format!("{} is neither a PNG nor a JPEG image", path.display()))
            .note("`gdal_translate -of PNG -co WORLDFILE=YES IN.tif OUT.png` converts a GeoTIFF"));
    }
    let (width, height) = reader()?.into_dimensions().cannot("read", path)?;
    if width.max(height) > max_side {
        return Err(Error::new(format!(
            "{} has {width} × {height} pixels, and the most is {max_side} each way",
            path.display()
        )));
    }
    Ok(reader()?.decode().cannot("read", path)?.into_rgba8())
}

pub fn upload(context: &egui::Context, mut pixels: RgbaImage) -> TextureHandle {
    let most = context.input(|input| input.max_texture_side) as u32;
    if pixels.width().max(pixels.height()) > most {
        pixels = imageops::thumbnail(&pixels, pixels.width().min(most), pixels.height().min(most));
    }
    let size = [pixels.width(), pixels.height()].map(|side| side as usize);
    let options = TextureOptions::LINEAR.with_mipmap_mode(Some(TextureFilter::Linear));
    context.load_texture("background", ColorImage::from_rgba_unmultiplied(size, &pixels), options)
}

/// Each corner of a piece, as shares of the image's width and height.
fn shares() -> impl Iterator<Item = [f32; 2]> {
    let steps = || (0..=PIECES).map(|step| step as f32 / PIECES as f32);
    steps().flat_map(move |down| steps().map(move |across| [across, down]))
}

impl Picture {
    pub fn open(path: &Path) -> Result<Self> {
        let pixels = decode(path, MAX_SIDE)?;
        let placement = Placement::beside(path)?;
        let (width, height) = (f64::from(pixels.width()), f64::from(pixels.height()));
        let locate =
            |[x, y]: [f32; 2]| placement.locate(f64::from(x) * width, f64::from(y) * height);
        let points = shares().map(locate).collect::<Result<Vec<_>>>()?;
        let corners: Vec<World> = points.iter().map(|&point| point.into()).collect();
        let bounds = view::bounds(points).unwrap_or([corners[0]; 2]);
        Ok(Self { pixels, texture: None, corners, bounds })
    }

    pub fn show(&mut self, painter: &Painter, view: &View) {
        let texture = self
            .texture
            .get_or_insert_with(|| upload(painter.ctx(), std::mem::take(&mut self.pixels)));
        let mut mesh = Mesh::with_texture(texture.id());
        mesh.vertices.extend(self.corners.iter().zip(shares()).map(|(&corner, [x, y])| Vertex {
            pos: view.screen(corner),
            uv: pos2(x, y),
            color: Color32::WHITE,
        }));
        for above in (0..PIECES * PIECES).map(|piece| piece + piece / PIECES) {
            let below = above + PIECES + 1;
            mesh.indices.extend([above, above + 1, below, below, above + 1, below + 1]);
        }
        painter.add(mesh);
    }
}
