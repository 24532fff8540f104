//! World files: the six numbers that take an image's pixels to coordinates.

use std::fs;
use std::path::{Path, PathBuf};

use vehicle_support::{Error, Result, Text};
use vehicle_wire::geo::Point;

use super::crs::Crs;

/// With no .prj, larger pixels than this are not taken for degrees.
const MAX_DEGREES_A_PIXEL: f64 = 0.01;
const PRJ_NOTE: &str =
    "put a .prj file beside the image; it may hold just a code, such as EPSG:32629";

pub struct Placement {
    /// In the file's order: x and y for each column, for each row, and of the first pixel's centre.
    terms: [f64; 6],
    crs: Crs,
    name: String,
}

/// The file that has the image's stem or name and one of these endings, in either case.
fn sibling(image: &Path, endings: &[String]) -> Option<PathBuf> {
    let folder = image.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
    let names: Vec<_> = fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path()).collect();
    let is_named =
        |path: &&PathBuf| [image.file_stem(), image.file_name()].contains(&path.file_stem());
    endings.iter().find_map(|ending| {
        let ends_so = |path: &&PathBuf| {
            path.extension().is_some_and(|found| found.eq_ignore_ascii_case(ending))
        };
        names.iter().filter(is_named).find(ends_so).cloned()
    })
}

fn terms(path: &Path) -> Result<[f64; 6]> {
    let (text, mut terms) = (Text::read(path, Path::new(""))?, Vec::new());
    for (line, place) in text.lines() {
        // Old DOS programs end a file with Ctrl-Z.
        let word = line.trim_matches(|c: char| c.is_whitespace() || c == '\u{1a}');
        if word.is_empty() {
            continue;
        }
        // No program groups a world file's digits, so a comma can only be the decimal one.
        let number = word.replace(',', ".").replace('−', "-").parse().ok();
        terms.push(number.filter(|term: &f64| term.is_finite()).ok_or_else(|| {
            place
                .error("this is not a number")
                .note("a world file has six lines, with one number each")
        })?);
    }
    let terms: [f64; 6] = terms.try_into().map_err(|found: Vec<_>| {
        Error::new(format!("a world file has 6 numbers, and {} has {}", text.name, found.len()))
    })?;
    if terms[0] * terms[3] == terms[1] * terms[2] {
        return Err(Error::new(format!("{} gives the image's pixels no size", text.name)));
    }
    Ok(terms)
}

impl Placement {
    pub fn beside(image: &Path) -> Result<Self> {
        let own = image.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let short = if own == "png" { "pgw" } else { "jgw" };
        let endings = [short, &format!("{own}w"), "wld", "tfw"].map(str::to_owned);
        let path = sibling(image, &endings).ok_or_else(|| {
            Error::new(format!("{} has no world file to say where it lies", image.display()))
                .note(format!("that is the same name with .{}", endings.join(" or .")))
        })?;
        let (terms, name) = (terms(&path)?, path.display().to_string());
        let [steps @ .., x, y] = terms;
        let may_be_degrees = x.abs() <= 360.0
            && y.abs() <= 90.0
            && steps.iter().all(|step| step.abs() <= MAX_DEGREES_A_PIXEL);
        let crs = match sibling(image, &["prj".to_owned()]) {
            Some(prj) => Crs::read(&prj)?,
            None if may_be_degrees => Crs::Degrees,
            None => {
                let message =
                    format!("{name} starts at {x}, {y} in a system that it does not name");
                return Err(Error::new(message).note(PRJ_NOTE));
            }
        };
        Ok(Self { terms, crs, name })
    }

    /// The position so many pixels right of and below the image's top-left corner.
    pub fn locate(&self, column: f64, row: f64) -> Result<Point> {
        let ([a, d, b, e, c, f], column, row) = (self.terms, column - 0.5, row - 0.5);
        let (x, y) = (a * column + b * row + c, d * column + e * row + f);
        self.crs.locate(x, y).ok_or_else(|| {
            Error::new(format!("{} reaches {x}, {y}, which is no place in {}", self.name, self.crs))
        })
    }
}
