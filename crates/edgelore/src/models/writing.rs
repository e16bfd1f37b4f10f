//! Writing the pieces of a model, on all cores where the format lets texts be joined.

use std::io::Write;
use std::num::NonZero;
use std::sync::mpsc::sync_channel;

use edgelore_model::{GraphName, Prefixes, Reading, Term, Triple};
use edgelore_reify::convert::Spelling;
use edgelore_syntax::write::Writer;

use crate::pretty::Gathering;
use crate::{Conversion, Error, Result};

fn write_piece(spelling: &Spelling, number: usize, writer: &mut Writer<impl Write>) -> Result<()> {
    Ok(spelling.piece(number, &mut |triple, graph| Ok(writer.statement(triple, graph).map_err(Error::from)?))?)
}

impl Conversion {
    pub(super) fn write(
        &self,
        spelling: &Spelling,
        reading: Reading,
        prefixes: &Prefixes,
        mut out: impl Write,
    ) -> Result<()> {
        let (mut writer, mut pieces) = (self.writer(&mut out, reading, prefixes), 0..spelling.pieces());
        if self.format().is_pretty() {
            self.gather(spelling)?.write(&mut writer, true)?;
        } else if !self.format().is_of_turtle_family() || pieces.len() < 4 {
            pieces.try_for_each(|number| write_piece(spelling, number, &mut writer))?;
        } else {
            writer.finish()?;
            return self.write_at_once(spelling, reading, prefixes, out);
        }
        Ok(writer.finish()?)
    }

    fn gather(&self, spelling: &Spelling) -> Result<Gathering> {
        let mut gathering = Gathering::new(&self.monitor.cancel)?;
        for number in 0..spelling.pieces() {
            spelling.piece(number, &mut |[subject, predicate, object], graph| {
                let Term::Iri(predicate) = predicate.into_owned() else {
                    return Err(Error::Corrupt("a predicate is not an IRI".into()).into());
                };
                let graph = graph.and_then(|name| GraphName::from_term(name.into_owned())).unwrap_or_default();
                Ok(gathering
                    .push(&Triple::new(subject.into_owned(), predicate, object.into_owned()).in_graph(graph))?)
            })?;
        }
        Ok(gathering)
    }

    fn write_at_once(
        &self,
        spelling: &Spelling,
        reading: Reading,
        prefixes: &Prefixes,
        mut out: impl Write,
    ) -> Result<()> {
        let threads = std::thread::available_parallelism().map_or(1, NonZero::get);
        let text_of = |number, length| -> Result<Vec<u8>> {
            let mut text = Vec::with_capacity(length);
            let mut writer = self.following(&mut text, reading, prefixes);
            write_piece(spelling, number, &mut writer)?;
            writer.finish()?;
            Ok(text)
        };
        std::thread::scope(|scope| {
            let start = |first| {
                let (sender, receiver) = sync_channel(2);
                let work = move || {
                    let mut length = 0;
                    for number in (first..spelling.pieces()).step_by(threads) {
                        let text = text_of(number, length + length / 8).inspect(|text| length = text.len());
                        if sender.send(text).is_err() {
                            break;
                        }
                    }
                };
                std::thread::Builder::new().spawn_scoped(scope, work).ok().map(|_| receiver)
            };
            let receivers: Vec<_> = (0..threads).map(start).collect();
            for (number, receiver) in (0..spelling.pieces()).zip(receivers.iter().cycle()) {
                // If the system has no more threads, this one does the work.
                let text = receiver.as_ref().and_then(|it| it.recv().ok()).unwrap_or_else(|| text_of(number, 0))?;
                out.write_all(&text).map_err(Error::Output)?;
            }
            out.flush().map_err(Error::Output)
        })
    }
}
