//! QGroundControl's plan: its waypoints, those of its surveys, and its fences.

use std::sync::Arc;

use vehicle_support::{Error, Result, Text};
use vehicle_wire::geo::Point;

use super::draft::{Draft, quoted};
use super::json::{Json, Value};
use super::mavlink::{self, Item, Items, add_circle};
use super::position::position;
use crate::words::count;

struct Plan<'a> {
    text: &'a Arc<Text>,
    items: Items,
    draft: &'a mut Draft,
}

/// A list's numbers, with NaN for each null.
fn numbers(json: &Json) -> Option<Vec<f64>> {
    let number = |it: &Json| if let Value::Null = it.value { Some(f64::NAN) } else { it.number() };
    json.items()?.iter().map(number).collect()
}

impl Plan<'_> {
    fn error(&self, json: &Json, message: impl Into<String>) -> Error {
        json.place(self.text).error(message)
    }

    /// A member that must be there, and be of the kind that `convert` takes and `wanted` names.
    fn member<'j, T>(
        &self,
        object: &'j Json,
        key: &str,
        wanted: &str,
        convert: impl FnOnce(&'j Json) -> Option<T>,
    ) -> Result<T> {
        let member = object.get(key);
        let member = member.ok_or_else(|| self.error(object, format!("this has no `{key}`")))?;
        convert(member).ok_or_else(|| self.error(member, format!("`{key}` must be {wanted}")))
    }

    /// A list that may be missing.
    fn list<'j>(&self, object: &'j Json, key: &str) -> Result<&'j [Json]> {
        object.get(key).map_or(Ok(&[]), |_| self.member(object, key, "a list", Json::items))
    }

    fn check_version(&self, object: &Json, what: &str, newest: f64) -> Result<()> {
        match object.get("version").and_then(|json| Some((json, json.number()?))) {
            Some((json, version)) if version > newest => Err(self.error(
                json,
                format!("this {what} has version {version}, and this program reads up to {newest}"),
            )),
            _ => Ok(()),
        }
    }

    fn point(&self, json: &Json) -> Result<Point> {
        match numbers(json).as_deref() {
            Some(&[lat, lon]) => position(lat, lon, || json.place(self.text)),
            _ => Err(self
                .error(json, "a position is [latitude, longitude]")
                .note("numbers have a decimal point and no quotes")),
        }
    }

    fn simple_item(&mut self, json: &Json, number: usize) -> Result<()> {
        let code = |it: &Json| mavlink::code(it.number()?);
        // Older plans have four parameters, and the other three as a coordinate.
        let coordinate = json.get("coordinate").and_then(numbers).unwrap_or_default();
        let wanted = "7 numbers, with decimal points and no quotes";
        let [first_parameter, second_parameter, _, _, lat, lon, _] =
            self.member(json, "params", wanted, |it| {
                let own = numbers(it)?;
                <[f64; 7]>::try_from(if own.len() == 4 { [own, coordinate].concat() } else { own })
                    .ok()
            })?;
        let item = Item {
            number,
            label: json.get("doJumpId").map_or(number.try_into().ok(), code),
            command: self.member(json, "command", "a whole number", code)?,
            frame: self.member(json, "frame", "a whole number", code)?,
            first_parameter,
            second_parameter,
            lat,
            lon,
            continues: json.get("autoContinue").and_then(Json::boolean) != Some(false),
        };
        self.items.take(&item, self.draft, || json.place(self.text))
    }

    /// Surveys and corridor scans carry the items that QGroundControl worked out for them.
    fn complex_item(&mut self, json: &Json, number: usize) -> Result<()> {
        let kind = self.member(json, "complexItemType", "text", Json::text)?;
        let transects = json.get("TransectStyleComplexItem");
        let is_survey = ["survey", "CorridorScan"].iter().any(|it| it.eq_ignore_ascii_case(kind));
        if transects.is_none() && !is_survey {
            self.items.leave_out(format!("the pattern {}", quoted(kind)), number);
            return Ok(());
        }
        let (transects, before) = (transects.unwrap_or(json), self.draft.waypoints().len());
        for item in self.list(transects, "Items")? {
            self.simple_item(item, number)?;
        }
        if self.draft.waypoints().len() == before {
            for corner in self.list(transects, "VisualTransectPoints")? {
                self.items
                    .add_waypoint(self.point(corner)?, self.draft, || corner.place(self.text))?;
            }
        }
        if self.draft.waypoints().len() == before {
            let error = self.error(json, "this survey has an outline, but not its waypoints");
            return Err(error.note("open the plan in QGroundControl 4 or later, and save it again"));
        }
        Ok(())
    }

    fn polygon(&mut self, json: &Json, is_fence: bool) -> Result<()> {
        let corners = self.member(json, "polygon", "a list of at least 3 corners", Json::items)?;
        let corners = corners.iter().map(|it| self.point(it)).collect::<Result<_>>()?;
        let place = || json.place(self.text);
        if is_fence {
            self.draft.set_fence(corners, place)
        } else {
            self.draft.add_obstacle(corners, place)
        }
    }

    fn circle(&mut self, json: &Json, is_fence: bool) -> Result<()> {
        if json.get("homeCentered").and_then(Json::boolean) == Some(true) {
            let error =
                self.error(json, "this fence moves with home, and the boat's fence is fixed");
            return Err(error.note("give the circle a centre of its own"));
        }
        let circle = self.member(json, "circle", "an object", Some)?;
        let centre = self.point(self.member(circle, "center", "a position", Some)?)?;
        let radius_m = self.member(circle, "radius", "a number", Json::number)?;
        add_circle((centre, radius_m), is_fence, self.draft, || json.place(self.text))
    }

    fn fences(&mut self, fences: &Json) -> Result<()> {
        self.check_version(fences, "geoFence", 2.0)?;
        // Version 1 has one polygon, to stay inside.
        if !self.list(fences, "polygon")?.is_empty() {
            self.polygon(fences, true)?;
        }
        for json in self.list(fences, "polygons")? {
            self.polygon(json, self.member(json, "inclusion", "true or false", Json::boolean)?)?;
        }
        for json in self.list(fences, "circles")? {
            self.circle(json, self.member(json, "inclusion", "true or false", Json::boolean)?)?;
        }
        if fences.get("breachReturn").is_some() {
            self.draft.notes.push("the fence's return point is left out".to_owned());
        }
        Ok(())
    }
}

pub fn read(text: &Arc<Text>, root: &Json, draft: &mut Draft) -> Result<()> {
    let mut plan = Plan { text, items: Items::default(), draft };
    plan.member(root, "fileType", "\"Plan\"", |it| it.text().filter(|&it| it == "Plan"))?;
    plan.check_version(root, "plan", 1.0)?;
    let mission = plan.member(root, "mission", "an object", Some)?;
    plan.check_version(mission, "mission", 2.0)?;
    for (json, number) in plan.member(mission, "items", "a list", Json::items)?.iter().zip(1..) {
        match json.get("type").and_then(Json::text) {
            Some("ComplexItem") => plan.complex_item(json, number)?,
            _ => plan.simple_item(json, number)?,
        }
    }
    if let Some(fences) = root.get("geoFence") {
        plan.fences(fences)?;
    }
    let rally = root.get("rallyPoints").map_or(Ok(&[][..]), |it| plan.list(it, "points"))?;
    plan.items.finish(draft);
    if !rally.is_empty() {
        draft.notes.push(format!("the boat has no use for {}", count(rally.len(), "rally point")));
    }
    Ok(())
}
