//! The findings as one page, which loads nothing and runs nothing.

use crate::workload::Group;
use crate::{Findings, plot};

const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;max-width:70em;margin:2em auto;padding:0 1em}\
    table{border-collapse:collapse}th,td{padding:.2em .6em;text-align:right;white-space:nowrap;border-bottom:1px solid #ddd}\
    th:first-child,td:first-child{text-align:left}svg{max-width:52em;display:block;margin:1em 0}div{overflow-x:auto}";

const METHOD: &str = "Patterns, variables and elements are what it takes in SPARQL to ask for one key of any statement. \
    Data overhead compares the data queries with the same on the data without its metadata. Those that work as they are \
    give the right answer without being rewritten for the model, which is the paper's backward compatibility. Mixed queries \
    join data with metadata, also by OPTIONAL and NOT EXISTS. A quin is a statement with one \
    key and value of its metadata; each of 31 masks fixes some of the five. A time is that of the faster of two runs, with \
    planning and writing the answer, and the table has geometric means. Every answer is compared with that of the data in \
    RDF 1.2.";

fn escaped(text: &str) -> String {
    let mut html = String::new();
    edgelore_model::escape::push_html(text, &mut html);
    html
}

fn list(heading: &str, items: impl Iterator<Item = String>) -> String {
    let items: String = items.map(|item| format!("<li>{}</li>", escaped(&item))).collect();
    if items.is_empty() { items } else { format!("<h2>{heading}</h2><ul>{items}</ul>\n") }
}

impl Findings {
    /// The report.
    pub fn html(&self) -> String {
        let name = escaped(&self.name);
        let header: String = Self::HEADER.iter().map(|title| format!("<th>{title}</th>")).collect();
        let cells = |row: [String; 15]| format!("<tr><td>{}</td></tr>\n", row.join("</td><td>"));
        let rows: String = self.rows().into_iter().map(cells).collect();
        let groups = [
            (Group::Quins, "Statements with their metadata"),
            (Group::Data, "The data alone"),
            (Group::Mixed, "Data joined with its metadata"),
            (Group::Own, "Your queries"),
        ];
        let plot = |((group, title), _): ((Group, &str), usize)| {
            let mut lines: Vec<_> =
                self.figures.iter().map(|it| (it.model.name(), it.times(group).collect::<Vec<_>>())).collect();
            lines.extend((group == Group::Data).then(|| ("no metadata", self.baseline.clone())));
            if lines.iter().all(|(_, times)| times.is_empty()) { String::new() } else { plot::ranks(title, lines) }
        };
        let plots: String = groups.into_iter().zip(self.counts).filter(|(_, count)| *count > 0).map(plot).collect();
        let unfit = list("Models that cannot hold the data", self.unfit.iter().map(|(_, reason)| reason.clone()));
        let faults = self.figures.iter().flat_map(|it| it.faults.iter().map(|fault| format!("{}: {fault}", it.model)));
        let (faults, warnings) = (list("Failed queries", faults), list("Warnings", self.warnings.iter().cloned()));
        format!(
            "<!doctype html>\n<html lang='en'><meta charset='utf-8'><meta name='viewport' content='width=device-width'>\n\
             <title>Metadata models for {name}</title><style>{STYLE}</style>\n<h1>Metadata models for {name}</h1>\n\
             <h2>Recommendation</h2><p>{}</p>\n<h2>Figures</h2><div><table><tr>{header}</tr>\n{rows}</table></div>\n\
             <p>{METHOD}</p>\n{plots}{unfit}{faults}{warnings}</html>\n",
            self.recommendation(),
        )
    }
}
