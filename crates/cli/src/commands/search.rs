//! `query search`.

use clap::Args;
use edgelore::{Literal, ResultFormat, SavedResults, Search, Term};
use edgelore_service::{Question, Wanted};

use super::query::{Format, execute};
use crate::failure::Result;
use crate::flags::FileFlags;
use crate::output::table;
use crate::progress::Prints;
use crate::session::Session;

#[derive(Args)]
pub struct Searching {
    /// A database with search.enabled, or an RDF file
    db: String,
    /// What to search for, in Lucene's syntax, such as 'html AND "web design"~2'
    #[arg(short, long, allow_hyphen_values = true)]
    query: String,
    /// Give at most this many hits, or with -1 all [default: the option search.default.limit]
    #[arg(short, long, allow_negative_numbers = true, value_parser = clap::value_parser!(i64).range(-1..))]
    limit: Option<i64>,
    /// Leave out this many of the best
    #[arg(short, long, default_value_t = 0)]
    offset: u64,
    /// Leave out those that score less
    #[arg(short, long, default_value_t = 0.0, value_parser = score)]
    threshold: f64,
    /// The graphs to search: IRIs, DEFAULT, NAMED or ALL
    #[arg(short = 'g', long, alias = "named-graphs", value_name = "GRAPH", default_value = "ALL")]
    named_graph: Vec<String>,
    /// Add the best part of each hit, as HTML with the words that match in <b>
    #[arg(long)]
    highlight: bool,
    /// TABLE, or a format of query results such as JSON or CSV [default: TABLE]
    #[arg(short, long)]
    format: Option<Format>,
    #[command(flatten)]
    file: FileFlags,
}

fn score(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|score: &f64| score.is_finite()).ok_or("it must be a number, such as 0.5")
}

impl Searching {
    pub fn run(self, session: &Session) -> Result {
        let search = Search::new(self.query).offset(self.offset).threshold(self.threshold);
        let search = self
            .limit
            .map(|limit| limit.try_into().unwrap_or(u64::MAX))
            .into_iter()
            .fold(if self.highlight { search.with_snippets() } else { search }, Search::limit);
        let (text, model) = (search.to_sparql(), Some("none".into()));
        let question = Question { text, model, default_graphs: self.named_graph, ..Question::default() };
        let target = session.readable(&self.db, &self.file)?;
        if self.format.is_some_and(|format| format.results != Some(ResultFormat::Table)) {
            return execute(session, &target, &question, self.format);
        }
        let (wanted, mut json) = (Wanted { results: Some(ResultFormat::Json), statements: None }, Vec::new());
        session.interrupt.watch("Searching", Prints::Nothing, |monitor| {
            target.holder.commands().execute(&target.name, &question, wanted, &mut json, monitor)
        })?;
        let results = SavedResults::read(json.as_slice(), "the answer", ResultFormat::Json)?;
        let cells = |(row, before): (&Vec<Option<Term>>, u64)| {
            let text =
                |column: usize| row.get(column).and_then(|cell| cell.as_ref()?.as_literal()).map_or("", Literal::text);
            let (index, score) = (self.offset.saturating_add(before + 1), text(1).parse::<f64>().unwrap_or_default());
            let hit = row.iter().take(1).flatten().map(Term::to_string).collect();
            [index.to_string(), format!("{score:.3}"), hit, text(2).split_whitespace().collect::<Vec<_>>().join(" ")]
        };
        let rows: Vec<_> = results.rows().iter().zip(0..).map(cells).collect();
        let rows: Vec<_> = rows.iter().map(|row| row.each_ref().map(String::as_str)).collect();
        if self.highlight {
            return table(["Index", "Score", "Hit", "Snippet"], &rows);
        }
        table(
            ["Index", "Score", "Hit"],
            &rows.iter().map(|&[index, score, hit, _]| [index, score, hit]).collect::<Vec<_>>(),
        )
    }
}
