//! One kind of record as CSV, with every digit that was logged.

use std::io::{Result, Write};

use vehicle_log::read::Value;
use vehicle_wire::decimal::Scaled;

use super::Logs;
use crate::words;

/// A cell that a spreadsheet takes for neither a formula nor a number.
fn text_cell(text: &str) -> String {
    let guard = if text.starts_with(|first: char| !first.is_alphabetic() && first != '_') {
        "'"
    } else {
        ""
    };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

/// A column that a file's schema lacks is left empty in its rows.
pub fn write(logs: &Logs, record: &str, columns: &[String], out: &mut dyn Write) -> Result<()> {
    writeln!(out, "{}", columns.iter().map(|it| text_cell(it)).collect::<Vec<_>>().join(","))?;
    logs.each_row(|row| {
        if row.schema.name != record {
            return Ok(());
        }
        for (index, column) in columns.iter().enumerate() {
            if index > 0 {
                out.write_all(b",")?;
            }
            match row
                .schema
                .fields
                .iter()
                .find(|field| field.name == *column)
                .map(|field| row.value(field))
            {
                Some(Value::Number(number, decimals)) => {
                    match words::code(column, number).filter(|_| decimals == 0) {
                        Some(name) => write!(out, "{}", text_cell(&name))?,
                        None => write!(out, "{}", Scaled(number, decimals))?,
                    }
                }
                Some(Value::Text(bytes)) => {
                    write!(out, "{}", text_cell(&String::from_utf8_lossy(bytes)))?
                }
                Some(Value::Bytes([])) => {}
                // Without the prefix a spreadsheet would take 1E10 for a number.
                Some(Value::Bytes(bytes)) => write!(out, "x{}", words::hex(bytes))?,
                None => {}
            }
        }
        writeln!(out)
    })
}
