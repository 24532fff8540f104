//! What must be noticed: the banner of alarms, notices, and the question before quitting.

use egui::{
    Align2, Area, Context, Id, Label, LayerId, Order, Rect, RichText, Sense, Stroke, pos2, vec2,
};

use super::theme::{self, CAUTION, INK, PAPER};
use super::{command_button, floating_card};
use crate::command::Command;
use crate::console::Console;

/// The banner has a line for each of this many boats, and counts the rest.
const MAX_LINES: usize = 3;
const LINE: f32 = 26.0;

/// It lies over every menu and dialog, and takes no taps. Gives the height at which it ends.
pub fn banner(console: &Console, context: &Context) -> f32 {
    let alarmed = console.boats.iter().filter(|boat| !boat.alarms.is_empty());
    let mut lines: Vec<_> = alarmed
        .map(|boat| format!("⚠ {}: {}", boat.profile.name, boat.alarms.join("; ")))
        .collect();
    let map = console.view.rect;
    if lines.is_empty() {
        return map.top();
    } else if lines.len() > MAX_LINES {
        let rest = lines.split_off(MAX_LINES - 1).len();
        lines.push(format!("⚠ and {rest} more boats"));
    }
    let painter = context.layer_painter(LayerId::new(Order::Tooltip, Id::new("banner")));
    let (fill, ink) = theme::flash(console.now);
    let rect = map.with_max_y(map.top() + lines.len() as f32 * LINE + 6.0);
    let stripes = rect.with_min_y(rect.bottom()).with_max_y(rect.bottom() + 8.0);
    painter.rect_filled(rect, 0, fill);
    painter.rect_filled(stripes, 0, PAPER);
    theme::hatch(&painter, stripes, 22.0, Stroke::new(8.0, INK));
    for (index, line) in lines.iter().enumerate() {
        let at = rect.left_top() + vec2(10.0, 3.0 + (index as f32 + 0.5) * LINE);
        theme::bold(
            &painter,
            at,
            Align2::LEFT_CENTER,
            theme::line(&painter, line, 18.0, rect.width() - 20.0),
            ink,
        );
    }
    stripes.bottom()
}

/// They pile up from `bottom`. One that stays goes at a tap; the others let taps through.
pub fn notices(console: &mut Console, context: &Context, mut bottom: f32) {
    let (map, mut dismissed): (Rect, _) = (console.view.rect, None);
    for (index, notice) in console.notices.0.iter().enumerate().rev() {
        let stays = notice.until.is_none();
        let area = Area::new(Id::new(("notice", &notice.text)))
            .pivot(Align2::LEFT_BOTTOM)
            .interactable(stays);
        let shown = area.fixed_pos(pos2(map.left() + 12.0, bottom - 6.0)).show(context, |ui| {
            ui.set_max_width(map.width() - 90.0);
            let card = theme::card().fill(if stays { CAUTION } else { PAPER }).show(ui, |ui| {
                let lines: Vec<_> = notice.text.lines().collect();
                let more = if lines.len() > 12 {
                    format!("\n… and {} more lines", lines.len() - 12)
                } else {
                    String::new()
                };
                ui.add(Label::new(lines[..lines.len().min(12)].join("\n") + &more).wrap());
                if stays {
                    ui.label(
                        RichText::new("Tap to dismiss, or Esc").size(11.0).color(theme::FAINT_INK),
                    );
                }
            });
            stays && ui.interact(card.response.rect, ui.id(), Sense::click()).clicked()
        });
        bottom = shown.response.rect.top();
        dismissed = dismissed.or(shown.inner.then_some(index));
    }
    if let Some(index) = dismissed {
        console.notices.0.remove(index);
    }
}

pub fn quit(console: &mut Console, context: &Context) {
    floating_card(context, "quit", Align2::CENTER_CENTER, console.view.rect.center(), |ui| {
        ui.set_max_width(380.0);
        ui.label(format!("Quitting stops {}.", console.boats_under_our_control().join(", ")));
        ui.horizontal(|ui| {
            command_button(ui, console, "Stop and quit", Command::Confirm);
            command_button(ui, console, "Stay", Command::Cancel);
        });
    });
}
