//! The grid and the scale bar. A square of the one is as long as the other.

use egui::{Align2, Color32, Painter, Rect, Stroke, vec2};

use super::theme::{self, INK, PAPER};
use crate::map::view::{View, World};

pub fn show(painter: &Painter, view: &View) {
    // Lines are counted from a fixed place nearby, so that they stay put as the view moves.
    let (lat, lon) = view.centre.degrees();
    let origin = World::from_degrees((lat * 4.0).round() / 4.0, (lon * 4.0).round() / 4.0);
    let step = view.round_length_m() * view.per_metre(origin.point());
    let stroke = Stroke::new(1.0, Color32::from_rgb(0x96, 0xbc, 0xd3));
    let first = origin.x + (view.centre.x - origin.x).round() - view.centre.x;
    for (axis, offset) in [first, origin.y - view.centre.y].into_iter().enumerate() {
        let half = f64::from(view.rect.size()[axis]) / 2.0;
        let start = (offset * view.scale + half).rem_euclid(step);
        for line in 0..=(2.0 * half / step) as usize {
            let at = view.rect.min[axis] + (start + line as f64 * step) as f32;
            if axis == 0 {
                painter.vline(at, view.rect.y_range(), stroke);
            } else {
                painter.hline(view.rect.x_range(), at, stroke);
            }
        }
    }
}

pub fn scale_bar(painter: &Painter, view: &View) {
    let metres = view.round_length_m();
    let size = vec2((metres * view.per_metre(view.centre.point())) as f32, 7.0);
    let bar = Rect::from_min_size(view.rect.left_bottom() + vec2(12.0, -20.0), size);
    painter.rect(bar, 0, PAPER, Stroke::new(1.5, INK), egui::StrokeKind::Middle);
    painter.rect_filled(bar.split_left_right_at_fraction(0.5).0, 0, INK);
    let length =
        if metres < 1000.0 { format!("{metres} m") } else { format!("{} km", metres / 1000.0) };
    theme::tag(painter, bar.right_center() + vec2(6.0, 0.0), Align2::LEFT_CENTER, &length, PAPER);
}
