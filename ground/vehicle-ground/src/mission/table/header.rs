//! Which of a table's columns hold the position, going by their titles.

use vehicle_support::{Place, Result};

use crate::mission::angle::{self, Axis};
use crate::mission::draft::quoted;

/// How surely a title names an axis, the surest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    /// Such as `Latitude (deg)`.
    Plain,
    /// Such as `GPS latitude`.
    Qualified,
    /// `x` or `y`.
    Letter,
}

/// What a column adds to the degrees, in the order that they are written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Degrees,
    Minutes,
    Seconds,
    Hemisphere,
}

/// Where one axis is.
pub struct Columns {
    /// That of the degrees, and then any of minutes, seconds and the hemisphere.
    pub indices: Vec<usize>,
    /// Whether the numbers count to the south or west, as under `Longitude (W)`.
    pub is_reversed: bool,
}

/// Words that say how an angle is written.
#[rustfmt::skip]
const UNITS: &[&str] = &[
    "d", "dd", "ddd", "dm", "ddm", "dms",
    "deg", "degree", "degrees", "dec", "decimal", "graus", "grados", "wgs", "m",
    "mm", "min", "minutes", "minutos", "s", "ss", "sec", "seconds", "segundos", "n",
    "e", "w", "ns", "ew", "north", "south", "east", "west", "hem", "hemi",
    "hemisphere", "ref", "dir",
];

/// A title's words in lower case, with `latDeg` as two.
fn words(title: &str) -> Vec<String> {
    let (mut spaced, mut was_lower) = (String::new(), false);
    for c in title.chars().take(80) {
        spaced.extend((was_lower && c.is_uppercase()).then_some(' '));
        spaced.extend(if c.is_alphabetic() && c != 'º' { c } else { ' ' }.to_lowercase());
        was_lower = c.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

fn axis_of(word: &str) -> Option<Axis> {
    match word {
        "lat" | "latitude" | "latitud" | "latitudine" | "breite" | "breitengrad" => {
            Some(Axis::Latitude)
        }
        "lon" | "long" | "lng" | "longitude" | "longitud" | "longitudine" | "länge"
        | "längengrad" => Some(Axis::Longitude),
        _ => None,
    }
}

fn has(words: &[String], any: &[&str]) -> bool {
    words.iter().any(|word| any.contains(&word.as_str()))
}

fn certainty(words: &[String], axis: Axis) -> Option<Certainty> {
    let is_unit = |word: &&String| UNITS.contains(&word.as_str());
    let others: Vec<_> = words.iter().filter(|word| !is_unit(word)).map(String::as_str).collect();
    let letter = if axis == Axis::Latitude { "y" } else { "x" };
    let mut axes = others.iter().filter_map(|word| axis_of(word));
    match axes.next() {
        Some(named) if named != axis || axes.any(|it| it != axis) => None,
        Some(_) if others.len() == 1 => Some(Certainty::Plain),
        Some(_) => Some(Certainty::Qualified),
        None => (others == [letter] && !has(words, &["m"])).then_some(Certainty::Letter),
    }
}

/// How surely a row is the header: as surely as its less certain axis.
pub fn rank(titles: &[String]) -> Option<Certainty> {
    let words: Vec<_> = titles.iter().map(|title| words(title)).collect();
    let [lat, lon] = Axis::BOTH.map(|axis| words.iter().filter_map(|it| certainty(it, axis)).min());
    Some(lat?.max(lon?))
}

/// Whether a row's titles are those of a grid in metres.
pub fn is_projected(titles: &[String]) -> bool {
    let is_metres = |words: &Vec<String>| {
        has(words, &["easting", "northing", "utm"]) || has(words, &["x", "y"]) && has(words, &["m"])
    };
    titles.iter().map(|title| words(title)).filter(is_metres).count() >= 2
}

/// What a column is to the degrees of its axis, if it is not another column of degrees.
fn part(words: &[String], names_axis: bool) -> Option<Part> {
    let words: Vec<_> =
        words.iter().map(String::as_str).filter(|word| axis_of(word).is_none()).collect();
    match words[..] {
        ["min" | "minutes" | "minutos"] => Some(Part::Minutes),
        ["sec" | "seconds" | "segundos"] => Some(Part::Seconds),
        ["m" | "mm"] if names_axis => Some(Part::Minutes),
        ["s" | "ss"] if names_axis => Some(Part::Seconds),
        ["ref" | "dir"] if names_axis => Some(Part::Hemisphere),
        ["hem" | "hemi" | "hemisphere" | "ns" | "ew"] | ["n", "s"] | ["e", "w"] | ["w", "e"] => {
            Some(Part::Hemisphere)
        }
        _ => None,
    }
}

pub fn columns(titles: &[String], axis: Axis, place: &Place) -> Result<Columns> {
    let words: Vec<_> = titles.iter().map(|title| words(title)).collect();
    let best = words.iter().filter_map(|it| certainty(it, axis)).min();
    let is_best = |index: usize| certainty(&words[index], axis) == best;
    let named: Vec<_> = (0..titles.len()).filter(|&index| is_best(index)).collect();
    let degrees = named.iter().find(|&&index| part(&words[index], true).is_none());
    let degrees = degrees.or(named.first()).copied().unwrap_or_default();

    let mut parts = vec![(Part::Degrees, degrees)];
    let sides = if axis == Axis::Latitude { ["ns", "sn"] } else { ["ew", "we"] };
    for (index, title) in words.iter().enumerate().filter(|&(index, _)| index != degrees) {
        let follows = parts.last().is_some_and(|&(_, last)| last + 1 == index);
        let found = if is_best(index) {
            Some(part(title, true).unwrap_or(Part::Degrees))
        } else if sides.contains(&title.concat().as_str()) {
            Some(Part::Hemisphere)
        } else {
            part(title, false).filter(|_| follows && title.iter().all(|it| axis_of(it).is_none()))
        };
        let Some(found) = found else { continue };
        if let Some(&(_, other)) = parts.iter().find(|(part, _)| *part == found) {
            let [one, another] = [other, index].map(|it| quoted(&titles[it]));
            let error = place.error(format!("{one} and {another} may each be the {}", axis.name()));
            return Err(error.note("rename or delete the column that the boat is not to follow"));
        }
        parts.push((found, index));
    }
    parts.sort();
    if parts.get(1).is_some_and(|(part, _)| *part == Part::Seconds) {
        return Err(place.error(format!("the {} has seconds, but no minutes", axis.name())));
    }

    // In `Lat (d m s)` the s is no hemisphere, and `Lat (N/S)` names both.
    let title = &words[degrees];
    let is_negative = |word: &String| angle::hemisphere(word) == Some((axis, -1.0));
    let is_open = has(title, &["n", "e", "north", "east", "m", "mm", "min"]);
    Ok(Columns {
        indices: parts.into_iter().map(|(_, index)| index).collect(),
        is_reversed: !is_open && title.iter().any(is_negative),
    })
}
