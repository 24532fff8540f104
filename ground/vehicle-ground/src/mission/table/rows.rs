//! A table's text, cut into rows and cells.

use std::ops::Range;

/// In the order of how sure a sign each is. A comma may be a decimal one, and a space anything.
pub const SEPARATORS: [u8; 5] = *b"\t;|, ";

pub struct Row {
    pub cells: Vec<String>,
    /// Where it is in the text, without its line end.
    pub span: Range<usize>,
}

impl Row {
    /// A row may end before its last, empty cells.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

/// Takes off padding, quotes that followed a space, and the `'` or `="…"` that keep a cell as text.
pub fn bare(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}' || c == '\u{feff}');
    let within = |open, close| cell.strip_prefix(open)?.strip_suffix(close);
    let inner = within("\"", '"').or(within("=\"", '"')).or(within("'", '\''));
    inner.or(cell.strip_prefix('\'')).unwrap_or(cell).trim()
}

/// The rows that are not blank, from the offset `start` on.
pub fn rows(text: &str, start: usize, separator: u8) -> impl Iterator<Item = Row> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(&text.as_bytes()[start..]);
    let mut record = csv::StringRecord::new();
    let all = std::iter::from_fn(move || {
        let from = start + reader.position().byte() as usize;
        let is_row = reader.read_record(&mut record);
        is_row.expect("rows of any length are taken, from valid UTF-8 in memory").then_some(())?;
        let to = start + reader.position().byte() as usize;
        let line = text[from..to].trim_start_matches('\n');
        let from = to - line.len();
        // Several spaces between columns are one separator.
        let cells = record.iter().map(bare).filter(|cell| separator != b' ' || !cell.is_empty());
        let cells: Vec<_> = cells.map(str::to_owned).collect();
        Some(Row { cells, span: from..from + line.trim_end_matches('\n').len() })
    });
    all.filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
}
