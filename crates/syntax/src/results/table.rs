//! A ruled table for terminals.

use std::fmt::Write;

use unicode_width::UnicodeWidthStr;

use super::{Layout, Row};
use crate::WriteError;
use crate::write::TermStyle;

/// How many rows are held back to find the columns' widths. A wider value after them pushes its own row out of line.
const MEASURED_ROWS: usize = 10_000;
/// A longer value is shown whole, but does not pad all other rows to its width.
const WIDEST_COLUMN: usize = 200;

pub struct Table {
    style: TermStyle,
    widths: Vec<usize>,
    /// The header and the first rows, until they are written.
    held: Vec<Vec<String>>,
}

impl Table {
    pub fn new(variables: Vec<String>, style: TermStyle) -> Self {
        Self { style, widths: variables.iter().map(|name| name.width()).collect(), held: vec![variables] }
    }

    fn rule(&self, out: &mut String) {
        self.widths.iter().for_each(|width| out.extend(["+", &"-".repeat(width + 2)]));
        out.push_str("+\n");
    }

    fn line(&self, cells: &[String], out: &mut String) {
        for (cell, width) in cells.iter().zip(&self.widths) {
            out.extend(["| ", cell, &" ".repeat(width.saturating_sub(cell.width()) + 1)]);
        }
        out.push_str("|\n");
    }

    fn release(&mut self, out: &mut String) {
        if let Some((header, rows)) = std::mem::take(&mut self.held).split_first() {
            self.rule(out);
            self.line(header, out);
            self.rule(out);
            rows.iter().for_each(|row| self.line(row, out));
        }
    }
}

impl Layout for Table {
    fn start(&mut self, _: &mut String) {}

    fn row(&mut self, row: &Row<'_>, out: &mut String) -> Result<(), WriteError> {
        let mut cells = vec![String::new(); row.len()];
        for (cell, term) in cells.iter_mut().zip(row) {
            term.iter().for_each(|&term| self.style.write(term, cell));
            if cell.contains(steers_terminal) {
                *cell = escaped(cell);
            }
        }
        if self.held.is_empty() {
            self.line(&cells, out);
            return Ok(());
        }
        self.widths
            .iter_mut()
            .zip(&cells)
            .for_each(|(width, cell)| *width = cell.width().min(WIDEST_COLUMN).max(*width));
        self.held.push(cells);
        if self.held.len() > MEASURED_ROWS {
            self.release(out);
        }
        Ok(())
    }

    fn end(&mut self, out: &mut String) {
        self.release(out);
        self.rule(out);
    }
}

/// Control characters, and those that reorder the rest of a line.
fn steers_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

fn escaped(text: &str) -> String {
    text.chars().fold(String::new(), |mut out, c| {
        // Writing to a string cannot fail.
        let _ = if steers_terminal(c) { write!(out, "\\u{:04X}", u32::from(c)) } else { out.write_char(c) };
        out
    })
}
