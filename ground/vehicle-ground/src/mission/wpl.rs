//! QGC WPL, the list of items that Mission Planner and MAVProxy save, with fences in the same form.

use std::sync::Arc;

use vehicle_support::{Place, Result, Text};
use vehicle_wire::geo::Point;

use super::angle;
use super::draft::{Draft, quoted};
use super::mavlink::{self, FRAME_GLOBAL, Item, Items, WAYPOINT, add_circle};
use super::position::position;

const MARK: &str = "QGC WPL";
const FENCE_CORNER: u16 = 5001;
const OBSTACLE_CORNER: u16 = 5002;
const FENCE_CIRCLE: u16 = 5003;
const OBSTACLE_CIRCLE: u16 = 5004;

/// What may surround a line that has been through a spreadsheet.
fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '"' | ';' | ',')
}

pub fn is_list(text: &str) -> bool {
    text.trim_start_matches(is_padding).starts_with(MARK)
}

/// Where anything else parts the fields, a comma within one can only be a decimal comma.
fn fields(line: &str) -> Vec<&str> {
    let split = |is_gap: fn(char) -> bool| {
        line.split(is_gap).map(|it| it.trim_matches('"')).filter(|it| !it.is_empty()).collect()
    };
    let fields: Vec<_> = split(|c| c.is_whitespace() || c == ';');
    if fields.len() == 1 { split(|c| c == ',') } else { fields }
}

fn item(line: &str, place: &Place) -> Result<Item> {
    let fields = fields(line);
    if fields.len() != 12 {
        let message =
            format!("an item has 12 fields with tabs between, and this has {}", fields.len());
        return Err(place.error(message));
    }
    let refuse = |field: &str, wanted| place.error(format!("{} is not {wanted}", quoted(field)));
    let number = |field: &str| match angle::number(field) {
        None if field.eq_ignore_ascii_case("nan") => Ok(f64::NAN),
        number => number.ok_or_else(|| refuse(field, "a number")),
    };
    let numbers = fields.iter().map(|it| number(it)).collect::<Result<Vec<_>>>()?;
    let code = |index: usize| {
        mavlink::code(numbers[index])
            .ok_or_else(|| refuse(fields[index], "a whole number to 65535"))
    };
    Ok(Item {
        number: code(0)?.into(),
        label: Some(code(0)?),
        frame: code(2)?,
        command: code(3)?,
        first_parameter: numbers[4],
        second_parameter: numbers[5],
        lat: numbers[8],
        lon: numbers[9],
        continues: numbers[11] != 0.0,
    })
}

/// Reads the polygon that `first` begins. Each of its rows tells how many corners there are.
fn polygon(
    (first, place): (Item, Place),
    rows: &mut impl Iterator<Item = Result<(Item, Place)>>,
    draft: &mut Draft,
) -> Result<()> {
    let mut corners: Vec<Point> = vec![position(first.lat, first.lon, || place.clone())?];
    let shape = |item: &Item| (item.command, item.first_parameter);
    while (corners.len() as f64) < first.first_parameter {
        let Some((item, place)) =
            rows.next().transpose()?.filter(|it| shape(&it.0) == shape(&first))
        else {
            let (stated, found) = (first.first_parameter, corners.len());
            return Err(place.error(format!("this polygon has {found} of its {stated} corners")));
        };
        corners.push(position(item.lat, item.lon, || place)?);
    }
    match first.command {
        FENCE_CORNER => draft.set_fence(corners, || place),
        _ => draft.add_obstacle(corners, || place),
    }
}

pub fn read(text: &Arc<Text>, draft: &mut Draft) -> Result<()> {
    let is_read = |line: &str| !line.is_empty() && !line.starts_with('#');
    let mut lines = text.lines().filter(|(line, _)| is_read(line.trim_matches(is_padding)));
    let Some((head, place)) = lines.next() else { return Ok(()) };
    let may_have_home = match head.trim_matches(is_padding).trim_start_matches(MARK).trim() {
        "110" => true,
        "120" => false,
        other => {
            return Err(place.error(format!("{MARK} {} is not 110 or 120", quoted(other))));
        }
    };

    let (mut items, mut last, mut jump) = (Items::default(), None::<usize>, None);
    let mut rows = lines.map(|(line, place)| {
        let item = item(line, &place)?;
        if last.replace(item.number).is_some_and(|it| it + 1 != item.number) {
            jump.get_or_insert_with(|| place.clone());
        }
        Ok((item, place))
    });
    let mut is_first = true;
    while let Some((item, place)) = rows.next().transpose()? {
        // ArduPilot keeps home in row 0, with its height above the sea. Others start at once.
        let is_row_0 = std::mem::take(&mut is_first) && item.number == 0;
        if may_have_home && is_row_0 && item.command == WAYPOINT {
            if item.frame == FRAME_GLOBAL {
                draft.notes.push("item 0 is taken as the home position, and left out".to_owned());
                continue;
            }
            draft
                .notes
                .push("item 0 is not in the frame of home, and is taken as a waypoint".into());
        }
        match item.command {
            FENCE_CORNER | OBSTACLE_CORNER => polygon((item, place), &mut rows, draft)?,
            FENCE_CIRCLE | OBSTACLE_CIRCLE => {
                let circle =
                    (position(item.lat, item.lon, || place.clone())?, item.first_parameter);
                add_circle(circle, item.command == FENCE_CIRCLE, draft, || place.clone())?;
            }
            _ => items.take(&item, draft, || place.clone())?,
        }
    }
    items.finish(draft);
    if let Some(place) = jump {
        draft
            .notes
            .push(format!("the numbering breaks at {place}; the order of the lines is used"));
    }
    Ok(())
}
