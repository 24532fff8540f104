//! Black on white with heavy strokes, for sunlight, and targets that a finger can hit.

use std::sync::Arc;

use egui::{
    Align2, Color32, FontDefinitions, FontFamily, FontId, Frame, Galley, Painter, Pos2, Rect,
    Shadow, Stroke, TextStyle, Theme, vec2,
};

#[allow(deprecated)]
pub use crate::deprecated::TARGET;

pub const INK: Color32 = Color32::from_rgb(0x0b, 0x16, 0x1e);
pub const FAINT_INK: Color32 = Color32::from_rgb(0x47, 0x55, 0x60);
pub const PAPER: Color32 = Color32::WHITE;
pub const DESK: Color32 = Color32::from_rgb(0xdd, 0xe3, 0xe8);
pub const WATER: Color32 = Color32::from_rgb(0xb4, 0xd5, 0xe8);
pub const DANGER: Color32 = Color32::from_rgb(0xb0, 0x10, 0x18);
pub const CAUTION: Color32 = Color32::from_rgb(0xff, 0xe9, 0xa8);
pub const ACCENT: Color32 = Color32::from_rgb(0x0a, 0x4f, 0xa8);
/// The height of whatever is tapped.
pub const TOUCH_TARGET: f32 = 32.0;

pub fn install(context: &egui::Context) {
    // The proportional font is too thin for daylight.
    let mut fonts = FontDefinitions::default();
    let sturdy = fonts.families[&FontFamily::Monospace].clone();
    fonts.families.insert(FontFamily::Proportional, sturdy);
    context.set_fonts(fonts);
    context.set_theme(Theme::Light);
    context.options_mut(|options| {
        options.zoom_with_keyboard = false;
        // A finger on a moving boat is neither quick nor steady.
        options.input_options.max_click_dist = 10.0;
        options.input_options.max_click_duration = f64::INFINITY;
    });
    context.style_mut(|style| {
        for kind in [TextStyle::Body, TextStyle::Button, TextStyle::Monospace] {
            style.text_styles.insert(kind, font(14.0));
        }
        style.animation_time = 0.0;
        style.spacing.scroll = egui::style::ScrollStyle::thin();
        style.interaction.selectable_labels = false;
        style.spacing.interact_size = vec2(TOUCH_TARGET, TOUCH_TARGET);
        style.spacing.button_padding = vec2(10.0, 4.0);
        style.spacing.item_spacing = vec2(6.0, 6.0);
        style.visuals.override_text_color = Some(INK);
        style.visuals.weak_text_color = Some(ACCENT);
        style.visuals.widgets.inactive.weak_bg_fill = DESK;
        style.visuals.widgets.inactive.bg_fill = Color32::from_gray(0xb8);
    });
}

pub fn font(size: f32) -> FontId {
    FontId::monospace(size)
}

/// Black or white, whichever can be read on this colour.
pub fn ink_on(colour: Color32) -> Color32 {
    if colour.intensity() > 0.5 { INK } else { PAPER }
}

/// For whatever floats over the map.
pub fn card() -> Frame {
    let shadow =
        Shadow { offset: [2, 3], blur: 6, spread: 0, color: Color32::from_black_alpha(60) };
    Frame::new()
        .fill(PAPER)
        .stroke(Stroke::new(1.5, INK))
        .corner_radius(5)
        .inner_margin(8)
        .shadow(shadow)
}

/// One line of text, cut short with an ellipsis if it is wider than `room`.
pub fn line(painter: &Painter, text: &str, size: f32, room: f32) -> Arc<Galley> {
    let mut job =
        egui::text::LayoutJob::simple_singleline(text.to_owned(), font(size), Color32::PLACEHOLDER);
    job.wrap = egui::text::TextWrapping::truncate_at_width(room);
    painter.layout_job(job)
}

/// The font has no bold face, so this strikes the text twice.
pub fn bold(
    painter: &Painter,
    at: Pos2,
    anchor: Align2,
    text: Arc<Galley>,
    colour: Color32,
) -> Rect {
    let rect = anchor.anchor_size(at, text.size());
    painter.galley(rect.min + vec2(1.0, 0.0), Arc::clone(&text), colour);
    painter.galley(rect.min, text, colour);
    rect
}

/// Text on a plate of its own, so that it can be read on any background.
pub fn tag(painter: &Painter, at: Pos2, anchor: Align2, text: &str, fill: Color32) -> Rect {
    let (text, margin) = (line(painter, text, 13.0, 320.0), vec2(4.0, 1.0));
    let (rect, room) = (anchor.anchor_size(at, text.size() + 2.0 * margin), painter.clip_rect());
    let inward = (room.left() - rect.left()).max(0.0) + (room.right() - rect.right()).min(0.0);
    let rect = rect.translate(vec2(inward, 0.0));
    painter.rect(rect, 3, fill, Stroke::new(1.0, INK), egui::StrokeKind::Middle);
    painter.galley(rect.min + margin, text, ink_on(fill));
    rect
}

/// An alarm's ground and ink. They change places twice a second, which needs no colour to see.
pub fn flash(now_ms: u64) -> (Color32, Color32) {
    if (now_ms / 500).is_multiple_of(2) { (DANGER, PAPER) } else { (CAUTION, INK) }
}

/// Diagonal stripes.
pub fn hatch(painter: &Painter, rect: Rect, spacing: f32, stroke: Stroke) {
    let painter = painter.with_clip_rect(rect);
    for step in 0..=((rect.width() + rect.height()) / spacing) as usize + 1 {
        let top = rect.left_top() + vec2(step as f32 * spacing + 4.0, -4.0);
        painter.line_segment([top, top + vec2(-1.0, 1.0) * (rect.height() + 8.0)], stroke);
    }
}
