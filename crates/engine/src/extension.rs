//! The seam for property functions, and for functions that read statements. They see the data through a [`Reader`], and
//! so only what the query may.

use std::collections::HashMap;
use std::sync::Arc;

use edgelore_model::{Iri, Term};
use edgelore_store::Id;

use crate::{Reader, Result};

/// Checks one use of a property function, given its subjects and its objects, of which the variables are `None`.
pub type PropertyFunction = Arc<dyn Fn(&[Option<Term>], &[Option<Term>]) -> Result<Arc<dyn Procedure>> + Send + Sync>;

/// Checks one call of a function, given those of its arguments that are constants.
pub type DataFunction = Arc<dyn Fn(&[Option<Term>]) -> Result<Arc<dyn Computation>> + Send + Sync>;

/// What queries may name. Cloning is cheap.
#[derive(Clone, Default)]
pub struct Extensions {
    property_functions: Arc<HashMap<Iri, PropertyFunction>>,
    /// Its keys, which each request needs.
    names: Arc<[Iri]>,
    functions: Arc<HashMap<Iri, DataFunction>>,
}

impl Extensions {
    /// Adds or replaces a property function.
    pub fn add_property_function(&mut self, name: Iri, function: PropertyFunction) {
        Arc::make_mut(&mut self.property_functions).insert(name, function);
        self.names = self.property_functions.keys().cloned().collect();
    }

    /// Adds or replaces a function.
    pub fn add_function(&mut self, name: Iri, function: DataFunction) {
        Arc::make_mut(&mut self.functions).insert(name, function);
    }

    /// Leaves a function's name to the [`Registry`](edgelore_functions::Registry).
    pub fn remove_function(&mut self, name: &Iri) {
        Arc::make_mut(&mut self.functions).remove(name);
    }

    /// The names of the property functions, which the parser must know to tell them from predicates.
    pub fn property_function_names(&self) -> Arc<[Iri]> {
        self.names.clone()
    }

    pub(crate) fn property_function(&self, name: &Iri) -> Option<&PropertyFunction> {
        self.property_functions.get(name)
    }

    pub(crate) fn function(&self, name: &Iri) -> Option<&DataFunction> {
        self.functions.get(name)
    }
}

/// What a procedure does with one of its places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It must be given a value.
    Input,
    /// It takes any value. Without one it finds the nodes that fit, and stored literals only where it is told to.
    Subject,
    /// It finds all values that fit.
    Output,
}

/// What a procedure gives and costs, in rough nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// How many rows it has for one value of its inputs.
    pub rows: f64,
    /// How many distinct values another place has among them.
    pub distinct: f64,
    /// Starting on some values, beside the rows that it then finds.
    pub seeking: f64,
    /// Finding a row.
    pub finding: f64,
    /// Testing a row whose subjects are given.
    pub testing: f64,
}

/// A relation that is computed. Its places are its subjects and then its objects.
pub trait Procedure: Send + Sync {
    /// The role of each place.
    fn roles(&self) -> Vec<Role>;
    /// The predicates whose inferred statements it must see.
    fn predicates(&self) -> &[&str] {
        &[]
    }
    /// Whether it binds the variable of a `GRAPH` around it. Otherwise it is the same in every graph.
    fn reads_graphs(&self) -> bool {
        true
    }
    /// Whether the statements that have its name as their predicate count beside its rows.
    fn adds_to_statements(&self) -> bool {
        false
    }
    /// `arguments` has the constants, and [`Id::NONE`] for each variable.
    fn estimate(&self, arguments: &[Id], reader: Reader) -> Result<Estimate>;
    /// Gets ready to run. `with_literals` marks the [subjects](Role::Subject) for which it must find literals too.
    fn start(&self, reader: Reader, with_literals: &[bool]) -> Result<Box<dyn Run>>;
}

/// A procedure at work. Its rows have one more place at the end, for the graph, if the [`Reader`] is for each graph apart.
pub trait Run: Send {
    /// Starts on the rows that agree with `arguments`, where [`Id::NONE`] is any value. It may give others too.
    fn seek(&mut self, arguments: &[Id]) -> Result<()>;
    /// Appends any number of rows, each distinct, and returns whether there may be more. [`Id::NONE`] keeps the argument.
    fn more(&mut self, rows: &mut Vec<Id>) -> Result<bool>;
}

/// A value that a [`Computation`] is given.
#[derive(Clone, Debug, PartialEq)]
pub enum Argument {
    /// One that has an id.
    Id(Id),
    /// One that an expression has just made.
    Term(Term),
}

/// A function at work: from its arguments and the graph, if the [`Reader`] is for each apart, to a term or an error.
pub type Compute = Box<dyn FnMut(&[Argument], Id) -> Result<Option<Term>> + Send>;

/// One call of a function that reads statements.
pub trait Computation: Send + Sync {
    /// The predicates whose inferred statements it must see.
    fn predicates(&self) -> &[&str];
    /// Gets ready to run.
    fn start(&self, reader: Reader) -> Compute;
    /// A relation that has all arguments for which it is true, or if it `is_bounded`, for which it is a number no greater
    /// than one more place. The planner may join that first. It is not given a graph, and must hold for any.
    fn narrowing(&self, is_bounded: bool) -> Option<Arc<dyn Procedure>>;
}
