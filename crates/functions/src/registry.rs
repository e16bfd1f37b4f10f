//! Functions and aggregates that are named by an IRI: the casts, and those that users add.

use std::collections::HashMap;
use std::sync::Arc;

use edgelore_model::vocab::xsd;
use edgelore_model::{Iri, Term};

use crate::casts;

/// A function from its arguments to a term, or to `None` for an error. It should depend on its arguments alone: the
/// result for equal arguments may be reused.
pub type CustomFunction = Arc<dyn Fn(&[Term]) -> Option<Term> + Send + Sync>;

/// Makes the accumulator for one group.
pub type CustomAggregate = Arc<dyn Fn() -> Box<dyn Accumulator> + Send + Sync>;

/// The running state of a custom aggregate for one group.
pub trait Accumulator: Send {
    /// Takes one value. They come in no fixed order, and without the rows whose value is unbound or an error.
    fn add(&mut self, value: &Term);
    /// The result, or `None` to leave it unbound. It is called once, even if there was no value.
    fn finish(&mut self) -> Option<Term>;
}

/// The functions and aggregates that queries may name. Cloning is cheap.
#[derive(Clone, Default)]
pub struct Registry {
    functions: Arc<HashMap<Iri, CustomFunction>>,
    aggregates: Arc<HashMap<Iri, CustomAggregate>>,
}

impl Registry {
    /// Adds or replaces a function.
    pub fn register_function(&mut self, name: Iri, function: CustomFunction) {
        Arc::make_mut(&mut self.functions).insert(name, function);
    }

    /// Adds or replaces an aggregate.
    pub fn register_aggregate(&mut self, name: Iri, aggregate: CustomAggregate) {
        Arc::make_mut(&mut self.aggregates).insert(name, aggregate);
    }

    /// A registered function, or else a cast.
    pub fn function(&self, name: &str) -> Option<CustomFunction> {
        self.functions.get(&Iri::new_unchecked(name)).cloned().or_else(|| {
            let target = name
                .strip_prefix(xsd::NAMESPACE)
                .and_then(|local| casts::TARGETS.iter().find(|&&known| known == local))?;
            Some(Arc::new(|arguments: &[Term]| if let [only] = arguments { casts::cast(only, target) } else { None }))
        })
    }

    /// A registered aggregate.
    pub fn aggregate(&self, name: &str) -> Option<CustomAggregate> {
        self.aggregates.get(&Iri::new_unchecked(name)).cloned()
    }

    /// The names of the aggregates, which the parser must know to tell them from functions.
    pub fn aggregate_names(&self) -> Vec<Iri> {
        self.aggregates.keys().cloned().collect()
    }
}
