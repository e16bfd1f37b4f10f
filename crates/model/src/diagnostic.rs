//! Errors in RDF or SPARQL text: where, what, the text itself and how to fix it.

use std::fmt;

/// How many characters of the line are shown on each side of the fault.
const CONTEXT: usize = 60;

/// A fault at a place in a text. `Display` shows the line with a mark under the place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    message: String,
    hint: Option<String>,
    source_name: Option<String>,
    line: u64,
    column: u64,
    before: String,
    after: String,
    is_at_end: bool,
    /// What `line` counts, if the text that is shown is a statement that was made from the source, not a part of it.
    unit: Option<&'static str>,
}

impl SyntaxError {
    /// A fault at byte `offset` of `text`, whose first character is taken to be at line 1, column 1.
    pub fn at(text: &str, offset: usize, message: impl Into<String>) -> Self {
        let (head, tail) = text.split_at(text.floor_char_boundary(offset));
        let line_head = &head[head.rfind(['\n', '\r']).map_or(0, |at| at + 1)..];
        let near = &tail[..tail.floor_char_boundary(8 * CONTEXT)];
        let line_tail = &near[..near.find(['\n', '\r']).unwrap_or(near.len())];
        let column = line_head.chars().count();
        let mut before: String = line_head.chars().skip(column.saturating_sub(CONTEXT)).map(printable).collect();
        let mut after: String = line_tail.chars().take(CONTEXT).map(printable).collect();
        if column > CONTEXT {
            before.insert_str(0, "...");
        }
        if line_tail.chars().nth(CONTEXT).is_some() {
            after.push_str("...");
        }
        let breaks = head.matches(['\n', '\r']).count() - head.matches("\r\n").count();
        Self(Box::new(Details {
            message: message.into(),
            hint: None,
            source_name: None,
            line: breaks as u64 + 1,
            column: column as u64 + 1,
            before,
            after,
            is_at_end: tail.trim_start().is_empty(),
            unit: None,
        }))
    }

    /// Says how to fix it.
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Names the file or other source of the text.
    pub fn in_source(mut self, name: impl Into<String>) -> Self {
        self.0.source_name = Some(name.into());
        self
    }

    /// Corrects the place when the text was a piece of a larger one, with `lines` whole lines and then `columns`
    /// characters before it.
    pub fn shifted(mut self, lines: u64, columns: u64) -> Self {
        if self.0.line == 1 {
            self.0.column += columns;
        }
        self.0.line += lines;
        self
    }

    /// Says that its text is a statement that was made from that `unit` of the source, such as line 12.
    pub fn made_from(mut self, unit: &'static str, number: u64) -> Self {
        (self.0.unit, self.0.line, self.0.column, self.0.is_at_end) = (Some(unit), number, 1, false);
        self
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// How to fix it.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// Whether the text ended too early, so that more of it might mend the fault.
    pub fn is_at_end(&self) -> bool {
        self.0.is_at_end
    }

    /// The line, from 1.
    pub fn line(&self) -> u64 {
        self.0.line
    }

    /// The column in characters, from 1.
    pub fn column(&self) -> u64 {
        self.0.column
    }
}

/// Control characters in a user's file must not reach a terminal.
fn printable(c: char) -> char {
    match c {
        '\t' => ' ',
        c if c.is_control() => char::REPLACEMENT_CHARACTER,
        c => c,
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { message, hint, source_name, line, column, before, after, unit, .. } = &*self.0;
        let margin = " ".repeat(line.to_string().len());
        writeln!(f, "{}", message.chars().map(printable).collect::<String>())?;
        match source_name {
            Some(name) if let Some(unit) = unit => {
                writeln!(f, "{margin}--> {name}:{line} ({unit} {line}, shown as N-Quads)")?
            }
            Some(name) => writeln!(f, "{margin}--> {name}:{line}:{column} (line {line}, column {column})")?,
            None => writeln!(f, "{margin}--> line {line}, column {column}")?,
        }
        writeln!(f, "{line} | {before}{after}")?;
        write!(f, "{margin} | {}^", " ".repeat(before.chars().count()))?;
        hint.as_ref().map_or(Ok(()), |hint| write!(f, "\n{margin} = hint: {hint}"))
    }
}

impl std::error::Error for SyntaxError {}
