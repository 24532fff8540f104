//! One button or a finger on the map. A tap opens a menu or adds a point, and a drag moves a point
//! or the map.

use egui::{Pos2, Response};

use super::boat;
use crate::command::{Command, Drawing};
use crate::console::Console;
use crate::overlay::{Menu, Overlay, Subject};
use crate::plan::{Edit, Handle, Line};

/// How far from a point a finger may land, and from a line.
const POINT_HIT_RADIUS: f32 = 18.0;
const LINE_HIT_RADIUS: f32 = 10.0;

fn nearest<T>(candidates: impl Iterator<Item = (f32, T)>, radius: f32) -> Option<T> {
    candidates
        .filter(|candidate| candidate.0 <= radius)
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|candidate| candidate.1)
}

/// Only the mission of the boat that has the focus can be touched, since missions often overlap.
fn lines(console: &Console) -> Vec<(Line, Vec<Pos2>)> {
    let lines = console
        .boats
        .get(console.focus)
        .into_iter()
        .flat_map(|boat| Line::all(boat.plan.document()));
    lines
        .map(|(line, points)| {
            (line, points.iter().map(|&point| console.view.screen(point)).collect())
        })
        .collect()
}

fn point_at(console: &Console, at: Pos2) -> Option<Handle> {
    let distances = lines(console).into_iter().flat_map(|(line, points)| {
        points
            .into_iter()
            .enumerate()
            .map(move |(index, point)| (point.distance(at), Handle { line, index }))
    });
    nearest(distances, POINT_HIT_RADIUS)
}

/// The handle that a point would get if it were inserted here.
fn leg_at(console: &Console, at: Pos2) -> Option<Handle> {
    let distance = |[from, to]: [Pos2; 2]| {
        let along = (at - from).dot(to - from) / from.distance_sq(to).max(1e-6);
        from.lerp(to, along.clamp(0.0, 1.0)).distance(at)
    };
    let polygons = lines(console);
    let sides =
        polygons.iter().filter(|(line, _)| *line != Line::Route).flat_map(|&(line, ref points)| {
            line.legs(points).map(move |(index, side)| (distance(side), Handle { line, index }))
        });
    let legs = console.boats.get(console.focus).map_or(&[][..], |boat| boat.plan.legs());
    let chords = legs.iter().enumerate().flat_map(|(index, leg)| {
        Line::Route.legs(leg).map(move |(_, chord)| {
            let chord = chord.map(|point| console.view.screen(point));
            (distance(chord), Handle { line: Line::Route, index })
        })
    });
    nearest(chords.chain(sides), LINE_HIT_RADIUS)
}

fn boat_at(console: &Console, at: Pos2) -> Option<usize> {
    let boats = console.boats.iter().enumerate();
    nearest(
        boats.filter_map(|(index, boat)| {
            Some((console.view.screen(boat.position()?).distance(at), index))
        }),
        boat::HIT_RADIUS,
    )
}

fn tap(console: &mut Console, at: Pos2) {
    let place = console.view.world(at).point();
    match &mut console.tool {
        Some(tool) if tool.drawing != Drawing::Waypoints => tool.corners.push(place),
        Some(_) => console.run(Command::Edit(Edit::Append(vec![place]))),
        None => {
            let subject = if let Some(handle) = point_at(console, at) {
                Subject::Point(handle)
            } else if let Some(boat) = boat_at(console, at) {
                console.focus = boat;
                Subject::Boat
            } else {
                leg_at(console, at).map_or(Subject::Map, Subject::Leg)
            };
            console.overlay = Some(Overlay::Menu(Menu { subject, at, place }));
        }
    }
}

pub fn handle(console: &mut Console, response: &Response, had_menu: bool) {
    let (origin, wheel, pinch, is_pinching) = response.ctx.input(|input| {
        let pinch = input.multi_touch().map(|touch| touch.zoom_delta);
        (
            input.pointer.press_origin(),
            input.raw_scroll_delta.y,
            pinch.unwrap_or(1.0),
            pinch.is_some(),
        )
    });
    let zoom = pinch * (wheel / 200.0).exp();
    if let Some(at) = response.hover_pos().filter(|_| zoom != 1.0) {
        console.view.zoom(zoom.into(), at);
        console.is_fitting = false;
    }
    let Some(at) = response.interact_pointer_pos() else { return };
    let place = console.view.world(at).point();
    if response.drag_started() {
        console.overlay.take_if(|overlay| overlay.is_menu());
        console.drag =
            origin.and_then(|start| point_at(console, start)).map(|handle| (handle, place));
    }
    // A second finger means that the first was not after a point.
    console.drag = console.drag.filter(|_| !is_pinching).map(|(handle, _)| (handle, place));
    if response.drag_stopped()
        && let Some((handle, _)) = console.drag
    {
        console.run(Command::Edit(Edit::Move(handle, place)));
    } else if response.dragged() {
        console.is_fitting = false;
        if console.drag.is_none() {
            console.view.pan(response.drag_delta());
        }
    } else if response.clicked() || response.secondary_clicked() {
        match console.overlay {
            Some(Overlay::Menu(_) | Overlay::Step(_) | Overlay::Help) => console.overlay = None,
            None if !had_menu => tap(console, at),
            _ => {}
        }
    }
}
