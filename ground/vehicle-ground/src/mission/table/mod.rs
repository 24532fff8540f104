//! CSV as spreadsheets save it: a waypoint in each row.

mod header;
mod layout;
mod rows;

use std::collections::BTreeMap;
use std::sync::Arc;

use vehicle_link::MAX_WAYPOINTS;
use vehicle_support::{Place, Result, Text};
use vehicle_wire::geo::Point;

use super::angle::{self, Angle, Axis};
use super::draft::{Draft, marks_obstacle, quoted};
use super::fields::{self, Field};
use super::position::{is_digits, is_whole, looks_like_decimals, position};
use crate::words::count;
use layout::Layout;
use rows::{Row, bare, rows};

const COMMA_HINT: &str =
    "with decimal commas, put ; between the columns, or quotes around each number";
/// How many titles a note spells out.
const LISTED: usize = 10;

struct Table<'a> {
    text: &'a Arc<Text>,
    layout: Layout,
    /// The columns whose titles say no more than that a hemisphere may be in them.
    is_loose: Vec<bool>,
    /// The first column with each title, in lower case.
    titled: BTreeMap<String, usize>,
    /// The column that says what each row is.
    role: Option<usize>,
    /// Whether rows differ in length, so that a decimal comma's extra cell would not show.
    is_uneven: bool,
}

impl Table<'_> {
    fn place(&self, row: &Row) -> Place {
        self.text.place(row.span.clone())
    }

    fn is_used(&self, column: usize) -> bool {
        self.layout.axes.iter().any(|axis| axis.indices.contains(&column))
    }

    /// An axis's cells as one text, such as `9 13.5 W`.
    fn written(&self, row: &Row, axis: Axis) -> String {
        let indices = &self.layout.axes[axis as usize].indices;
        let next = indices.iter().max().map(|last| last + 1).filter(|&next| {
            self.is_loose.get(next) != Some(&false) && angle::hemisphere(row.cell(next)).is_some()
        });
        let cells: Vec<_> = indices.iter().copied().chain(next).map(|it| row.cell(it)).collect();
        cells.join(" ").trim().to_owned()
    }

    /// Refuses whole degrees if the next cell may hold the rest of them.
    fn check_whole(&self, row: &Row, axis: Axis) -> Result<()> {
        let Some(&column) = self.layout.axes[axis as usize].indices.iter().max() else {
            return Ok(());
        };
        let (whole, next) = (row.cell(column), row.cell(column + 1));
        let is_untitled = self.layout.titles.get(column + 1).is_none_or(String::is_empty);
        if !is_whole(whole) || angle::number(whole).is_some_and(|it| it.abs() > 180.0) {
            Ok(())
        } else if self.layout.separator == b','
            && is_digits(next)
            && (self.is_uneven || looks_like_decimals(next))
        {
            let both = quoted(&format!("{whole},{next}"));
            let message = format!("{both} may be two cells, or one number with a decimal comma");
            Err(self.place(row).error(message).note(COMMA_HINT).note("write whole degrees with .0"))
        } else if is_untitled && !self.is_used(column + 1) && angle::parse(next).is_ok() {
            let message =
                format!("{} has no title, and may be part of the {}", quoted(next), axis.name());
            let hint =
                "title every column: lat_min and lon_min for minutes, or else any other name";
            Err(self.place(row).error(message).note(hint))
        } else {
            Ok(())
        }
    }

    fn degrees(&self, row: &Row, axis: Axis) -> Result<f64> {
        let columns = &self.layout.axes[axis as usize];
        let (name, written) = (axis.name(), self.written(row, axis));
        if row.cell(columns.indices[0]).is_empty() {
            return Err(self.place(row).error(format!("this row has no {name}")));
        }
        let refuse = |cause: &str| {
            self.place(row).error(format!("{} is not a {name}", quoted(&written))).note(cause)
        };
        match angle::parse(&written).map_err(refuse)? {
            Angle { axis: Some(other), .. } if other != axis => {
                Err(refuse(&format!("its hemisphere is that of a {}", other.name())))
            }
            Angle { axis: None, degrees } if columns.is_reversed && degrees < 0.0 => {
                Err(refuse("it has a minus sign and its title has a hemisphere, so take one away"))
            }
            Angle { axis: None, degrees } if columns.is_reversed => Ok(-degrees),
            Angle { degrees, .. } => Ok(degrees),
        }
    }

    fn point(&self, row: &Row) -> Result<Point> {
        let wanted = self.layout.titles.len();
        if row.cells.iter().skip(wanted).any(|cell| !cell.is_empty()) {
            let found = row.cells.len();
            let error =
                self.place(row).error(format!("this row has {found} cells for {wanted} columns"));
            return Err(if self.layout.separator == b',' { error.note(COMMA_HINT) } else { error });
        }
        if let Some(role) = self.role.map(|column| row.cell(column))
            && (marks_obstacle(role) || role.to_lowercase().contains("fence"))
        {
            let message = format!("CSV holds only waypoints, and this row is {}", quoted(role));
            return Err(self.place(row).error(message).note("GeoJSON holds fences and obstacles"));
        }
        Axis::BOTH.into_iter().try_for_each(|axis| self.check_whole(row, axis))?;
        let [lat, lon] = Axis::BOTH.map(|axis| self.degrees(row, axis));
        position(lat?, lon?, || self.place(row))
    }

    /// A cell may run over several lines, but one whose quote is not closed swallows whole rows.
    fn check_quotes(&self, row: &Row, is_read: bool) -> Result<()> {
        let source = &self.text.content[row.span.clone()];
        let has_position = |line: &&str| {
            let cells = line.split(char::from(self.layout.separator));
            let cells = cells.map(|cell| bare(cell).trim_start_matches('"').to_owned()).collect();
            let row = Row { cells, span: 0..0 };
            Axis::BOTH.into_iter().all(|axis| angle::parse(&self.written(&row, axis)).is_ok())
        };
        if source.contains('\n') && source.lines().filter(has_position).count() > is_read.into() {
            let message = "a quote in this row is not closed, which hides the rows after it";
            return Err(self.place(row).error(message));
        }
        Ok(())
    }

    /// Whether a row is a remark or a line of units, and not a waypoint with a mistake.
    fn is_remark(&self, row: &Row) -> bool {
        let written = Axis::BOTH.map(|axis| self.written(row, axis));
        let has_digit = written.iter().any(|it| it.contains(char::is_numeric));
        (row.cell(0).starts_with('#') || !has_digit)
            && !written.iter().any(|it| is_failed_formula(it))
    }

    fn unused_titles(&self) -> Option<String> {
        let titles = self.layout.titles.iter().enumerate();
        let fields = Field::ALL.map(|field| self.titled.get(field.name()).copied());
        let unused = titles.filter(|&(index, _)| {
            !self.is_used(index) && !self.is_loose[index] && !fields.contains(&Some(index))
        });
        let unused: Vec<_> = unused.map(|(_, title)| quoted(title)).collect();
        let (listed, rest) = unused.split_at(unused.len().min(LISTED));
        let rest =
            if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
        (!listed.is_empty())
            .then(|| format!("these columns are not used: {}{rest}", listed.join(", ")))
    }
}

/// Such as `#REF!`, `#NAME?` or `#N/A`, in any language.
fn is_failed_formula(cell: &str) -> bool {
    cell.starts_with('#')
        && (cell.ends_with(['!', '?']) || cell.starts_with("#N/"))
        && !cell.contains(|c: char| c.is_lowercase() || c == ' ')
}

/// The sums or means of positions can look like one.
fn is_total(row: &Row) -> bool {
    let labels = ["total", "totals", "grand total", "sum", "average", "mean"];
    labels.iter().any(|label| row.cell(0).trim_end_matches(':').eq_ignore_ascii_case(label))
}

pub fn read(text: &Arc<Text>, draft: &mut Draft) -> Result<()> {
    let layout = layout::find(text, &mut draft.notes)?;
    let title_in = |title: &String, any: &[&str]| any.contains(&title.to_lowercase().as_str());
    let is_loose = layout.titles.iter().map(|it| title_in(it, &["", "dir", "ref"])).collect();
    let role = layout.titles.iter().position(|it| title_in(it, &["role", "type", "kind"]));
    let is_uneven = rows(&text.content, layout.start, layout.separator)
        .take(MAX_WAYPOINTS)
        .any(|row| row.cells.len() > 1 && row.cells.len() != layout.titles.len());
    let titles = layout.titles.iter().enumerate().rev();
    let titled = titles.map(|(column, title)| (title.to_lowercase(), column)).collect();
    let table = Table { text, layout, is_loose, titled, role, is_uneven };

    let (mut remarks, mut first_remark, mut first_hash) = (0, None, None);
    for row in rows(&text.content, table.layout.start, table.layout.separator) {
        let point = table.point(&row);
        table.check_quotes(&row, point.is_ok())?;
        if is_total(&row) || point.is_err() && table.is_remark(&row) {
            remarks += 1;
            first_remark.get_or_insert(row.span);
            continue;
        }
        let index = draft.waypoints().len();
        draft.add_waypoint(point?, || table.place(&row))?;
        let cell = |&column: &usize| (row.cell(column).to_owned(), ());
        let values = |name: &str| Vec::from_iter(table.titled.get(name).map(cell));
        fields::read(draft, index..index + 1, values, |()| table.place(&row))?;
        if row.cell(0).starts_with('#') {
            first_hash.get_or_insert(row.span);
        }
    }
    if let Some(span) = first_remark {
        let (rows, place) = (count(remarks, "row"), text.place(span));
        draft.notes.push(format!("there is no waypoint in {rows}, the first at {place}"));
    }
    if let Some(span) = first_hash {
        let place = text.place(span);
        draft.notes.push(format!("rows with a position are used even after a #, as at {place}"));
    }
    draft.notes.extend(table.unused_titles());
    Ok(())
}
