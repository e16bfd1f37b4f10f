//! Results as a web page: a table of terms as Turtle writes them, with no script, style or link. It is XML too, and
//! that is how it is read.

use super::xml::{children, trees};
use super::{Layout, Results, Row, delimited, invalid};
use crate::write::TermStyle;
use crate::xml::{XmlReader, write_between};
use crate::{ReadError, WriteError};

pub const START: &str = "<!DOCTYPE html>\n<html xmlns=\"http://www.w3.org/1999/xhtml\">\n\
    <head><meta charset=\"UTF-8\"/><title>Query results</title></head>\n<body>\n";
pub const END: &str = "</body>\n</html>";

pub struct Html {
    pub variables: Vec<String>,
    pub style: TermStyle,
}

impl Layout for Html {
    fn start(&mut self, out: &mut String) {
        out.extend([START, "<table border=\"1\">\n<tr>"]);
        out.extend(self.variables.iter().flat_map(|name| ["<th>", name, "</th>"]));
        out.push_str("</tr>\n");
    }

    fn row(&mut self, row: &Row<'_>, out: &mut String) -> Result<(), WriteError> {
        out.push_str("<tr>");
        for term in row {
            let mut cell = String::new();
            term.iter().for_each(|&term| self.style.write(term, &mut cell));
            write_between("<td>", &cell, "</td>", out)?;
        }
        out.push_str("</tr>\n");
        Ok(())
    }

    fn end(&mut self, out: &mut String) {
        out.extend(["</table>\n", END, "\n"]);
    }
}

pub fn read(text: &str) -> Result<Results, ReadError> {
    let mut xml = XmlReader::new(Box::new(text.as_bytes()), "the results");
    let foreign = || invalid("only the HTML that Edgelore writes can be read");
    loop {
        let element = xml.next_child()?.ok_or_else(foreign)?;
        match element.name.local.as_str() {
            "html" | "body" => {}
            "p" => return super::boolean(&xml.tree(element)?.text),
            "table" => break,
            _ => drop(xml.tree(element)?),
        }
    }
    let mut rows = trees(&mut xml);
    let variables: Vec<_> = children(&rows.next().ok_or_else(foreign)??, "th").map(|cell| cell.text.clone()).collect();
    let width = variables.len();
    super::table(
        variables,
        rows.map(|row| match row? {
            row if row.children.len() == width => {
                row.children.iter().map(|cell| delimited::read_field(&cell.text)).collect()
            }
            _ => Err(foreign()),
        }),
    )
}
