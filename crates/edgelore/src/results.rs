//! Query results that others wrote, or that were saved.

use std::io::{Read, Write};

use edgelore_syntax::results::{ResultStyle, Results, read_results};

use crate::{Error, Reading, Result, ResultFormat, Term};

/// The answer to a SELECT or ASK, read whole from a document.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SavedResults(pub(crate) Results);

impl SavedResults {
    /// Reads any format that keeps terms whole. `name` is for messages.
    pub fn read(bytes: impl Read, name: &str, format: ResultFormat) -> Result<Self> {
        const LONGEST: u64 = 256 << 20;
        let mut all = Vec::new();
        bytes.take(LONGEST + 1).read_to_end(&mut all).map_err(|cause| Error::Input { name: name.to_owned(), cause })?;
        read_results(all, format).map(Self).map_err(|error| Error::Invalid(format!("{name}: {error}")))
    }

    /// The answer, if it is that of an ASK.
    pub fn boolean(&self) -> Option<bool> {
        if let Results::Boolean(value) = self.0 { Some(value) } else { None }
    }

    /// The names of the columns, without `?`.
    pub fn variables(&self) -> &[String] {
        if let Results::Solutions { variables, .. } = &self.0 { variables } else { &[] }
    }

    /// The rows, with `None` where a variable is unbound.
    pub fn rows(&self) -> &[Vec<Option<Term>>] {
        if let Results::Solutions { rows, .. } = &self.0 { rows } else { &[] }
    }

    /// Writes them as a database of that reading does by default.
    pub fn write(&self, out: impl Write, format: ResultFormat, reading: Reading) -> Result<()> {
        let mut style = ResultStyle { reading, ..ResultStyle::default() };
        if reading == Reading::EdgeProperties {
            style.triples = edgelore_syntax::results::TripleEncoding::Stardog;
        }
        Ok(self.0.write(out, format, &style)?)
    }
}
