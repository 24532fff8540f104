//! The map: every layer, from the water up.

use egui::{CentralPanel, Context, Frame, Sense};

use super::theme::WATER;
use super::{boat, grid, mission, pointer};
use crate::console::Console;

/// Fits the view again only when something nears its edge, so that the map mostly lies still.
fn keep_in_sight(console: &mut Console, is_resized: bool) {
    let (extent, view) = (console.extent(), console.view);
    let mut fitted = view;
    fitted.fit(extent.iter().copied());
    let inner = view.rect.shrink2(view.rect.size() * 0.07);
    if is_resized
        || std::mem::take(&mut console.must_fit)
        || fitted.scale > 1.5 * view.scale
        || !extent.iter().all(|&point| inner.contains(view.screen(point)))
    {
        console.view = fitted;
    }
}

pub fn show(console: &mut Console, context: &Context, had_menu: bool) {
    CentralPanel::default().frame(Frame::new().fill(WATER)).show(context, |ui| {
        let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::click_and_drag());
        let is_resized = std::mem::replace(&mut console.view.rect, response.rect) != response.rect;
        pointer::handle(console, &response, had_menu);
        if console.is_fitting {
            keep_in_sight(console, is_resized);
        }
        let view = &{ console.view };
        grid::show(&painter, view);
        if let Some(Err(error)) =
            console.background.as_mut().map(|background| background.show(&painter, view))
        {
            console.notices.warn(error);
        }
        for boat in &console.boats {
            mission::fence(&painter, view, &boat.profile.fence);
        }

        // The boat that has the focus lies on top, and a track shows over the route that it follows.
        let (count, focus) = (console.boats.len(), console.focus);
        let order = || (1..=count).map(|step| (focus + step) % count);
        let lines = |index: usize| {
            let drag = console.drag.filter(|_| index == focus);
            mission::lines(&painter, view, &console.boats[index], index == focus, drag)
        };
        let routes: Vec<_> = order().map(lines).collect();
        console.tracks.show(&painter, view);
        for (index, route) in order().zip(routes) {
            mission::waypoints(&painter, &route, &console.boats[index], index == focus);
        }
        if let Some(tool) = &console.tool {
            mission::sketch(&painter, view, tool);
        }
        let names = &mut Vec::new();
        if let Some(replay) = &console.replay {
            boat::show(&painter, view, &replay.profile, &replay.state(), boat::Mark::None, names);
        }
        for index in order() {
            let boat = &console.boats[index];
            let mark = match boat.alarms.first() {
                Some(_) => boat::Mark::Alarm(console.now),
                None if index == console.focus => boat::Mark::Focus,
                None => boat::Mark::None,
            };
            boat::show(&painter, view, &boat.profile, &boat.state, mark, names);
        }
        grid::scale_bar(&painter, view);
    });
}
