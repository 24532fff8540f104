//! The scrolling graph of both propellers. Port is a solid line, and starboard a row of dashes.

use egui::{Align2, Color32, Painter, Rect, Shape, Stroke, pos2, remap, vec2};
use vehicle_wire::Millis;

use super::theme::{self, DANGER, DESK, FAINT_INK};
use crate::rpm::{RPM_SPAN_MS, RpmHistory};

const STARBOARD: Color32 = Color32::from_rgb(0x00, 0x6b, 0x2d);
/// The scale grows in such steps, so that it does not creep.
const STEP_RPM: f32 = 500.0;
/// The lines break where reports lie further apart.
const GAP_MS: Millis = 3000;

pub fn show(painter: &Painter, rect: Rect, samples: &RpmHistory, now: Millis) {
    let (legend, plot) = rect.split_top_bottom_at_y(rect.top() + 16.0);
    let values = samples.iter().flat_map(|sample| sample.1).map(f32::from);
    let (low, high) =
        values.fold((0f32, STEP_RPM), |(low, high), rpm| (low.min(rpm), high.max(rpm)));
    let (low, high) = ((low / STEP_RPM).floor() * STEP_RPM, (high / STEP_RPM).ceil() * STEP_RPM);
    let height = |rpm: f32| remap(rpm, low..=high, plot.bottom() - 3.0..=plot.top() + 3.0);
    painter.rect_filled(plot, 2, DESK.lerp_to_gamma(Color32::WHITE, 0.5));
    painter.hline(plot.x_range(), height(0.0), Stroke::new(1.0, Color32::GRAY));
    let top = format!("{high} rpm");
    painter.text(
        plot.left_top() + vec2(2.0, 1.0),
        Align2::LEFT_TOP,
        top,
        theme::font(10.0),
        FAINT_INK,
    );

    let (inside, samples) = (painter.with_clip_rect(plot), Vec::from_iter(samples));
    for (side, (name, colour)) in
        [("Port", DANGER), ("Stbd", STARBOARD)].into_iter().enumerate().rev()
    {
        let draw = |painter: &Painter, points: Vec<_>| match side {
            0 => drop(painter.line(points, Stroke::new(1.5, colour))),
            _ => painter.extend(Shape::dashed_line(&points, Stroke::new(2.5, colour), 4.0, 3.0)),
        };
        for run in samples.chunk_by(|a, b| b.0 <= a.0 + GAP_MS) {
            let place = |&&(at, rpm): &&(Millis, [i16; 2])| {
                let age = now.saturating_sub(at) as f32 / RPM_SPAN_MS as f32;
                pos2(plot.right() - age * plot.width(), height(rpm[side].into()))
            };
            draw(&inside, run.iter().map(place).collect());
        }
        let start = legend.left_center() + vec2(side as f32 * (legend.width() / 2.0 + 2.0), -1.0);
        draw(painter, vec![start, start + vec2(18.0, 0.0)]);
        let text =
            samples.last().map_or(name.to_owned(), |sample| format!("{name} {}", sample.1[side]));
        painter.text(start + vec2(22.0, 0.0), Align2::LEFT_CENTER, text, theme::font(12.0), colour);
    }
}
