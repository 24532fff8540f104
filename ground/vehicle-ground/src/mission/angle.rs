//! A latitude or a longitude as people write it: `-9.225`, `-9,225`, `9°13.5'W` or `W 9 13 30`.

use super::position::is_digits;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    Latitude,
    Longitude,
}

impl Axis {
    pub const BOTH: [Self; 2] = [Self::Latitude, Self::Longitude];

    pub fn name(self) -> &'static str {
        match self {
            Self::Latitude => "latitude",
            Self::Longitude => "longitude",
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Angle {
    pub degrees: f64,
    /// Known where a letter names the hemisphere.
    pub axis: Option<Axis>,
}

const FORMS: &str = "an angle is written as -9.225, -9,225, 9°13.5'W or 9°13'30\"W";
/// What may follow degrees, minutes and seconds. Word processors and keyboards give many of each.
const MARKS: [&[&str]; 3] =
    [&["°", "º", "˚", "deg"], &["'", "′", "’", "‘", "´"], &["\"", "''", "″", "”", "“", "’’"]];

/// The axis and the sign that a hemisphere's name stands for.
pub fn hemisphere(word: &str) -> Option<(Axis, f64)> {
    match word.to_ascii_lowercase().as_str() {
        "n" | "north" => Some((Axis::Latitude, 1.0)),
        "s" | "south" => Some((Axis::Latitude, -1.0)),
        "e" | "east" => Some((Axis::Longitude, 1.0)),
        "w" | "west" => Some((Axis::Longitude, -1.0)),
        _ => None,
    }
}

/// A finite number, with a decimal point or a decimal comma.
pub fn number(text: &str) -> Option<f64> {
    text.replace(',', ".").parse().ok().filter(|it: &f64| it.is_finite())
}

/// The degrees in one to three numbers with no sign, or else why there are none.
fn sexagesimal(text: &str) -> Result<f64, &'static str> {
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.' || c == ',';
    let (mut rest, mut degrees) = (text, 0.0);
    for (index, marks) in MARKS.iter().enumerate() {
        let (digits, after) = rest.split_at(rest.find(|c| !is_numeric(c)).unwrap_or(rest.len()));
        let (mark, after) = after.split_at(after.find(is_numeric).unwrap_or(after.len()));
        let is_mark = marks.contains(&mark.trim()) || mark.trim().is_empty();
        let is_joint = matches!(mark, ":" | "-") && !after.is_empty();
        let value = number(digits).filter(|_| is_mark || is_joint).ok_or(FORMS)?;
        let width = digits.find(['.', ',']).unwrap_or(digits.len());
        if index == 0 && width > 3 && digits.starts_with('0') {
            return Err("if these are degrees and minutes, put a space between them");
        } else if index > 0 && (value >= 60.0 || width > 2) {
            return Err("minutes and seconds are less than 60");
        }
        degrees += value / 60f64.powi(index as i32);
        if after.is_empty() {
            return Ok(degrees);
        } else if !is_digits(digits) {
            return Err("only the last of degrees, minutes and seconds has decimals");
        }
        rest = after;
    }
    Err(FORMS)
}

pub fn parse(text: &str) -> Result<Angle, &'static str> {
    let text = text.trim().replace(['−', '–'], "-");
    // Spreadsheets give an exponent its sign, as in 1E-05, which tells it from the E of east.
    let has_exponent = ["E-", "E+", "e-", "e+"].iter().any(|it| text.contains(it));
    if let Some(degrees) = number(&text).filter(|_| has_exponent) {
        return Ok(Angle { degrees, axis: None });
    }
    let is_letter = |c: char| c.is_ascii_alphabetic();
    let after_word = text.trim_start_matches(is_letter);
    let body = after_word.trim_end_matches(is_letter);
    let side = match (&text[..text.len() - after_word.len()], &after_word[body.len()..]) {
        ("", "" | "deg") => None,
        ("O" | "o", "") | ("", "O" | "o") => {
            return Err("O is west in some languages and east in others, so write W or E");
        }
        (word, "") | ("", word) => Some(hemisphere(word).ok_or(FORMS)?),
        _ => return Err(FORMS),
    };
    let body = body.trim();
    let degrees = sexagesimal(body.strip_prefix(['-', '+']).unwrap_or(body).trim_start())?;
    match (side, body.starts_with('-')) {
        (Some(_), true) => Err("it has both a minus sign and a hemisphere, so take one away"),
        (Some((axis, sign)), false) => Ok(Angle { degrees: sign * degrees, axis: Some(axis) }),
        (None, true) => Ok(Angle { degrees: -degrees, axis: None }),
        (None, false) => Ok(Angle { degrees, axis: None }),
    }
}
