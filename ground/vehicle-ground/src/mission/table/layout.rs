//! Finds a table's separator, its header and its columns.

use std::sync::Arc;

use vehicle_support::{Result, Text};

use super::header::{self, Certainty, Columns};
use super::rows::{Row, SEPARATORS, rows};
use crate::mission::angle::{self, Axis};
use crate::mission::position::is_whole;
use crate::mission::{FORMATS, wpl};

/// The header is among this many rows at the start, and within this many bytes.
const HEAD: (usize, usize) = (50, 1 << 16);
const HEADER_HINT: &str = "CSV needs a row that titles two of its columns `lat` and `lon`";

pub struct Layout {
    pub separator: u8,
    /// A title for each column. They are empty where there is no header.
    pub titles: Vec<String>,
    /// The offset of the first row of data.
    pub start: usize,
    /// Latitude, then longitude.
    pub axes: [Columns; 2],
}

fn head(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let end = (0..=HEAD.1).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
    // The last row may have been cut.
    let is_complete = move |row: &Row| row.span.end < end || end == text.len();
    rows(&text[..end], 0, separator).take(HEAD.0).filter(is_complete)
}

fn begins_format(line: &str) -> bool {
    line.starts_with(['{', '<']) || wpl::is_list(line)
}

/// Without titles, two columns must stand out: by their hemispheres, or as the only numbers.
fn untitled(text: &Arc<Text>, notes: &mut Vec<String>) -> Result<Layout> {
    let is_data =
        |line: &str| !line.is_empty() && !line.starts_with('#') && !line.starts_with("sep=");
    let first =
        head(&text.content, b'\t').find(|row| is_data(text.content[row.span.clone()].trim()));
    let span = first.map_or(0..0, |row| row.span);
    let (line, place) = (&text.content[span.clone()], text.place(span.clone()));
    let refuse = |cause: &str| place.error(cause).note(HEADER_HINT);
    let separator = SEPARATORS.into_iter().find(|&it| line.trim().contains(char::from(it)));
    let separator = separator.unwrap_or(b',');
    let cells = rows(line, 0, separator).next().map(|row| row.cells).unwrap_or_default();
    let angles = cells.iter().enumerate();
    let angles: Vec<_> = angles.filter_map(|(at, it)| Some((at, angle::parse(it).ok()?))).collect();

    let marked = |axis| Vec::from_iter(angles.iter().filter(|it| it.1.axis == Some(axis)));
    let indices = match (&marked(Axis::Latitude)[..], &marked(Axis::Longitude)[..], &angles[..]) {
        ([lat], [lon], _) => [lat.0, lon.0],
        (.., [(lat, _), (lon, _)]) if !(is_whole(&cells[*lat]) && separator == b',') => {
            notes.push(format!("no header is above {place}, so latitude is taken to come first"));
            [*lat, *lon]
        }
        _ if text.content.lines().take(HEAD.0).any(begins_format) => {
            return Err(place.error("this stands before the start of the mission; delete it"));
        }
        (.., [] | [_]) => return Err(refuse("no latitude and longitude are found").note(FORMATS)),
        _ => return Err(refuse("with no header, it is unclear which numbers are the position")),
    };
    Ok(Layout {
        separator,
        titles: vec![String::new(); cells.len()],
        start: span.start,
        axes: indices.map(|index| Columns { indices: vec![index], is_reversed: false }),
    })
}

pub fn find(text: &Arc<Text>, notes: &mut Vec<String>) -> Result<Layout> {
    let heads = || {
        let with = |separator| head(&text.content, separator).map(move |row| (separator, row));
        SEPARATORS.into_iter().filter(|it| text.content.as_bytes().contains(it)).flat_map(with)
    };
    // Any sentence is a row of words, so spaces count only where nothing else does.
    let ranked = heads().filter_map(|(it, row)| Some((header::rank(&row.cells)?, it, row)));
    let Some((certainty, separator, row)) = ranked.min_by_key(|it| (it.1 == b' ', it.0)) else {
        return match heads().find(|(_, row)| header::is_projected(&row.cells)) {
            Some((_, row)) => Err(text
                .place(row.span)
                .error("these columns are metres of a grid, and not WGS 84 degrees")
                .note("export the file again with latitude and longitude (EPSG:4326)")),
            None => untitled(text, notes),
        };
    };
    if certainty == Certainty::Letter {
        notes.push("x is taken as the longitude and y as the latitude, in degrees".to_owned());
    }
    let has_position = |it: &Row| {
        let is_exact = |cell: &&String| !is_whole(cell) && angle::parse(cell).is_ok();
        it.cells.iter().filter(is_exact).count() >= 2
    };
    let mut above = head(&text.content, separator).take_while(|it| it.span.start < row.span.start);
    if let Some(early) = above.find(has_position) {
        notes.push(format!("{} is above the header, and is left out", text.place(early.span)));
    }
    let place = text.place(row.span.clone());
    let [lat, lon] = Axis::BOTH.map(|axis| header::columns(&row.cells, axis, &place));
    Ok(Layout { separator, start: row.span.end, axes: [lat?, lon?], titles: row.cells })
}
