//! The engine against a plain evaluator, on generated data and queries; and stopping it.

mod agreement;
mod generate;
mod hidden;
mod reference;
mod stopping;

use std::sync::Arc;

use edgelore_engine::{Answer, QueryError};
use edgelore_model::{Prefixes, Quad, Reading, Term};
use edgelore_sparql::ParseOptions;
use edgelore_store::vfs::{Folder, Memory};
use edgelore_store::{Change, Rules, Settings, Store};

type Rows = Vec<Vec<Option<Term>>>;

fn empty_store(reading: Reading, triples_only: bool) -> Store {
    let settings = Settings { rules: Rules { reading, triples_only, ..Rules::default() }, ..Settings::default() };
    Store::create(Folder::new(Arc::new(Memory::default()), "test"), settings).unwrap()
}

fn commit<'a>(store: &Store, change: Change, quads: impl IntoIterator<Item = &'a Quad>) {
    let mut transaction = store.begin(1 << 26);
    let mut batch = transaction.batch(change);
    quads.into_iter().for_each(|quad| batch.push_quad(quad).unwrap());
    transaction.apply(vec![batch]).unwrap();
    transaction.commit().unwrap();
}

fn parse_options(reading: Reading) -> ParseOptions {
    let mut prefixes = Prefixes::standard();
    prefixes.insert("", "urn:");
    ParseOptions { prefixes, reading, ..ParseOptions::default() }
}

fn rows_of(answer: Result<Answer, QueryError>) -> Result<Rows, QueryError> {
    let Answer::Solutions(mut solutions) = answer? else { panic!("not a SELECT") };
    let mut rows = Vec::new();
    while let Some(page) = solutions.next_page()? {
        page.for_each_row(|row| {
            rows.push(row.iter().map(|term| term.map(|term| term.into_owned())).collect());
            Ok::<_, QueryError>(())
        })?;
    }
    Ok(rows)
}
