//! Paints tracks into an image, which then costs the same to show however long they are.

use egui::{Color32, ColorImage, Pos2, Rect};

use super::view::{View, World, clip};

pub const CASING: Color32 = Color32::from_rgb(0x24, 0x36, 0x42);
/// Half the width of a track with its dark casing, and without.
pub const RADII: [f32; 2] = [2.0, 1.0];
/// Points that lie closer on screen are joined.
const MIN_STEP: f32 = 1.5;

/// A position, and whether the line breaks before it.
pub type Fix = (World, bool);

/// Notes how near the line passes to each pixel beside it.
fn trace([from, to]: [Pos2; 2], [width, height]: [usize; 2], nearest: &mut [f32]) {
    let (way, reach) = (to - from, RADII[0] + 0.5);
    let pieces = (way.length() / 6.0).ceil().max(1.0);
    let inverse = 1.0 / way.length_sq().max(1e-6);
    for piece in 0..pieces as usize {
        let [start, end] = [piece, piece + 1].map(|step| from + way * (step as f32 / pieces));
        let Rect { min, max } = Rect::from_two_pos(start, end).expand(reach);
        for y in min.y as usize..(max.y as usize + 1).min(height) {
            for x in min.x as usize..(max.x as usize + 1).min(width) {
                let (east, south) = (x as f32 + 0.5 - from.x, y as f32 + 0.5 - from.y);
                let along = ((east * way.x + south * way.y) * inverse).clamp(0.0, 1.0);
                let (east, south) = (east - along * way.x, south - along * way.y);
                let pixel = &mut nearest[y * width + x];
                *pixel = pixel.min(east * east + south * south);
            }
        }
    }
}

/// The view's rectangle must start at the origin.
pub fn paint(view: &View, tracks: &[(Color32, Vec<Fix>)]) -> ColorImage {
    let size = [view.rect.width(), view.rect.height()].map(|side| (side as usize).max(1));
    let mut image = ColorImage::filled(size, Color32::TRANSPARENT);
    let (mut nearest, frame) = (vec![f32::MAX; image.pixels.len()], view.rect.expand(RADII[0]));
    for (colour, fixes) in tracks {
        let (mut pen, mut used) = (None::<Pos2>, Rect::NOTHING);
        for (index, &(place, follows_gap)) in fixes.iter().enumerate() {
            let at = view.screen(place);
            if let Some(from) = pen.filter(|_| !follows_gap) {
                if from.distance_sq(at) < MIN_STEP * MIN_STEP && index + 1 < fixes.len() {
                    continue;
                } else if let Some(line) = clip([from, at], frame) {
                    trace(line, size, &mut nearest);
                    used |= Rect::from_two_pos(line[0], line[1]).expand(RADII[0] + 2.0);
                }
            }
            pen = Some(at);
        }
        let [columns, rows] =
            [0, 1].map(|axis| used.min[axis] as usize..(used.max[axis] as usize).min(size[axis]));
        for index in rows.flat_map(|y| columns.clone().map(move |x| y * size[0] + x)) {
            if nearest[index] < f32::MAX {
                let distance = std::mem::replace(&mut nearest[index], f32::MAX).sqrt();
                let [outer, inner] = RADII.map(|radius| (radius + 0.5 - distance).clamp(0.0, 1.0));
                let ink = CASING.lerp_to_gamma(*colour, inner);
                image.pixels[index] = image.pixels[index].lerp_to_gamma(ink, outer);
            }
        }
    }
    image
}
