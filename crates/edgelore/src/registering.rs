//! What a program can add to a database while it is open: functions, aggregates, property functions and analysers.

use std::sync::Arc;

use edgelore_engine::{Estimate, Extensions, Procedure, QueryError, Reader, Role, Run};
use edgelore_functions::{Accumulator, Registry};
use edgelore_model::{Iri, Term};
use edgelore_store::Id;

use crate::Database;

/// From the objects of a property function to the subjects of each of its rows.
type Rows = dyn Fn(&[Term]) -> Result<Vec<Vec<Term>>, String> + Send + Sync;

impl Database {
    fn add(&self, addition: impl Fn(&mut Extensions, &mut Registry) + Send + Sync + 'static) {
        self.change_environment(|environment| environment.additions.push(Arc::new(addition)));
    }

    /// Lets queries call `function` by the IRI `name`, while the database is open.
    ///
    /// It returns `None` for an expression error, and must depend on its arguments alone: results may be reused.
    pub fn register_function(&self, name: Iri, function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static) {
        let function = Arc::new(function);
        self.add(move |extensions, registry| {
            extensions.remove_function(&name);
            registry.register_function(name.clone(), function.clone());
        });
    }

    /// Lets queries use an aggregate by the IRI `name`, while the database is open. `start` is called for each group.
    pub fn register_aggregate<A: Accumulator + 'static>(
        &self,
        name: Iri,
        start: impl Fn() -> A + Send + Sync + 'static,
    ) {
        let start = Arc::new(move || Box::new(start()) as _);
        self.add(move |_, registry| registry.register_aggregate(name.clone(), start.clone()));
    }

    /// Lets queries write `(subjects) name (objects)`, while the database is open. `rows` is given the objects, which
    /// the query must bind, and returns the subjects of each solution, or a message that fails the query.
    pub fn register_property_function(
        &self,
        name: Iri,
        rows: impl Fn(&[Term]) -> Result<Vec<Vec<Term>>, String> + Send + Sync + 'static,
    ) {
        let (own, rows): (_, Arc<Rows>) = (name.clone(), Arc::new(rows));
        let prepare = Arc::new(move |subjects: &[Option<Term>], objects: &[Option<Term>]| {
            Ok(Arc::new(Custom { name: own.clone(), rows: rows.clone(), places: [subjects.len(), objects.len()] }) as _)
        });
        self.add(move |extensions, _| extensions.add_property_function(name.clone(), prepare.clone()));
    }

    /// Lets the options `search.analyzer` and `search.language.analyzers` name `analyze`, while the database is open.
    ///
    /// The index remembers the name, so one name must always give the same tokens; a new version needs a new name.
    #[cfg(feature = "search")]
    pub fn register_analyzer(&self, name: &Iri, analyze: impl Fn(&str) -> Vec<crate::Token> + Send + Sync + 'static) {
        self.change_environment(|it| _ = it.indexes.text.analyzers.insert(name.as_str().to_owned(), Arc::new(analyze)));
    }
}

/// One use of a registered property function.
#[derive(Clone)]
struct Custom {
    name: Iri,
    rows: Arc<Rows>,
    /// How many subjects it has, and how many objects.
    places: [usize; 2],
}

impl Procedure for Custom {
    fn roles(&self) -> Vec<Role> {
        [vec![Role::Output; self.places[0]], vec![Role::Input; self.places[1]]].concat()
    }

    fn reads_graphs(&self) -> bool {
        false
    }

    fn estimate(&self, _: &[Id], _: Reader) -> Result<Estimate, QueryError> {
        Ok(Estimate { rows: 10.0, distinct: 10.0, seeking: 2000.0, finding: 300.0, testing: 5000.0 })
    }

    fn start(&self, reader: Reader, _: &[bool]) -> Result<Box<dyn Run>, QueryError> {
        Ok(Box::new(Running { of: self.clone(), reader, rows: Vec::new().into_iter() }))
    }
}

struct Running {
    of: Custom,
    reader: Reader,
    rows: std::vec::IntoIter<Vec<Term>>,
}

impl Run for Running {
    fn seek(&mut self, arguments: &[Id]) -> Result<(), QueryError> {
        let objects =
            arguments[self.of.places[0]..].iter().map(|&id| self.reader.term(id)).collect::<Result<Vec<_>, _>>()?;
        let rows =
            (self.of.rows)(&objects).map_err(|problem| QueryError::Invalid(format!("{}: {problem}", self.of.name)));
        rows.map(|rows| self.rows = rows.into_iter())
    }

    fn more(&mut self, rows: &mut Vec<Id>) -> Result<bool, QueryError> {
        let (Some(row), [subjects, objects]) = (self.rows.next(), self.of.places) else { return Ok(false) };
        if row.len() != subjects {
            return Err(QueryError::Invalid(format!(
                "{} takes {} subject(s), not {subjects}",
                self.of.name,
                row.len()
            )));
        }
        for term in &row {
            rows.push(self.reader.id(term.as_ref())?);
        }
        rows.resize(rows.len() + objects, Id::NONE);
        Ok(true)
    }
}
