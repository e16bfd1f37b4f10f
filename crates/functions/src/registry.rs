//! Functions and aggregates that are named by an IRI: the casts, the library, and those that users add.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use edgelore_model::vocab::xsd;
use edgelore_model::{Iri, Term};

use crate::{Known, casts, library};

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

    /// A registered function, a cast or one of the library, with how many arguments it takes.
    pub fn function(&self, name: &str) -> Option<(Known, RangeInclusive<usize>)> {
        let registered = self.functions.get(&Iri::new_unchecked(name)).cloned().or_else(|| {
            let target = name
                .strip_prefix(xsd::NAMESPACE)
                .and_then(|local| casts::TARGETS.iter().find(|&&known| known == local))?;
            Some(Arc::new(|arguments: &[Term]| if let [only] = arguments { casts::cast(only, target) } else { None }))
        });
        registered.map(|function| (Known::Custom(function), 0..=usize::MAX)).or_else(|| library::function(name))
    }

    /// A registered aggregate, or one of the library.
    pub fn aggregate(&self, name: &str) -> Option<CustomAggregate> {
        self.aggregates.get(&Iri::new_unchecked(name)).cloned().or_else(|| library::aggregate(name))
    }

    /// The names of the aggregates, which the parser must know to tell them from functions.
    pub fn aggregate_names(&self) -> Vec<Iri> {
        self.aggregates.keys().cloned().chain(library::own_aggregate_names()).collect()
    }
}
