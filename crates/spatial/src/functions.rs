//! The spatial functions as queries name them, in expressions and as property functions.

use std::sync::Arc;

use edgelore_engine::{Argument, Computation, Compute, Extensions, Procedure, PropertyFunction, QueryError, Reader};
use edgelore_functions::Registry;
use edgelore_geometry::{Relation, Watch};
use edgelore_model::vocab::{geo, geof};
use edgelore_model::{Iri, Term};

use crate::jobs::{Function, Job, watched};
use crate::locate::{Locator, PREDICATES, of_literal};
use crate::pairs::{Outcome, Pairs};
use crate::{Result, SpatialIndex, problems, shapes};

/// Each property function's name and function, and whether statements with that name count too.
fn property_functions(rewrites: bool) -> impl Iterator<Item = (Iri, Function, bool)> {
    let is_offered = |function: &Function| {
        !matches!(function, Function::Buffer | Function::GetSrid | Function::Shape(_) | Function::Overlay(_))
    };
    let own = Function::all().filter(move |(_, function)| is_offered(function));
    let relations = Relation::ALL.into_iter().filter(move |_| rewrites);
    own.map(|(name, function)| (Iri::new_unchecked([geof::NAMESPACE, name].concat()), function, false)).chain(
        relations.map(|it| (Iri::new_unchecked([geo::NAMESPACE, it.name()].concat()), Function::Holds(it), true)),
    )
}

/// The names that [`register`] gives to property functions.
pub fn property_function_names(rewrites: bool) -> impl Iterator<Item = Iri> {
    property_functions(rewrites).map(|(name, ..)| name).chain([Iri::new_unchecked(problems::NAME)])
}

/// Adds all functions. Without an index the property functions are refused. If it `rewrites`, GeoSPARQL's topological
/// properties also hold between all things whose geometries are so related.
///
/// `registry` gets the functions for literals alone, which is how rules can use them.
pub fn register(
    index: Option<&Arc<SpatialIndex>>,
    rewrites: bool,
    extensions: &mut Extensions,
    registry: &mut Registry,
) {
    for (name, function) in Function::all() {
        let (iri, index) = (Iri::new_unchecked([geof::NAMESPACE, name].concat()), index.cloned());
        registry.register_function(iri.clone(), Arc::new(move |arguments| on_literals(function, arguments)));
        let prepare = move |arguments: &[Option<Term>]| {
            let name = format!("geof:{name}");
            let (geometries, job) = check(&name, function, arguments)?;
            Ok(Arc::new(Call { name, function, arguments: arguments.len(), geometries, job, index: index.clone() })
                as Arc<dyn Computation>)
        };
        extensions.add_function(iri, Arc::new(prepare));
    }
    for (name, function, adds_to_statements) in property_functions(rewrites) {
        extensions
            .add_property_function(name.clone(), as_relation(&name, function, adds_to_statements, index.cloned()));
    }
    extensions.add_property_function(Iri::new_unchecked(problems::NAME), Arc::new(problems::prepare));
}

/// Nothing can stop it, and a limit leaves it without a value.
fn on_literals(function: Function, arguments: &[Term]) -> Option<Term> {
    let (geometries, rest) = arguments.split_at(function.geometries(arguments.len()).ok()?);
    let shapes: Vec<_> = geometries.iter().map(|term| of_literal(term.as_ref())).collect::<Option<_>>()?;
    function.job(rest).ok()?.value(&shapes[..1], shapes.get(1..2), &Watch::never()).ok()?
}

/// Checks the constants among the arguments. Returns how many are geometries, and the job if the others are constants.
fn check(name: &str, function: Function, arguments: &[Option<Term>]) -> Result<(usize, Option<Job>)> {
    let invalid = |problem: String| QueryError::Invalid(format!("{name}: {problem}"));
    let geometries = function.geometries(arguments.len()).map_err(|takes| invalid(format!("it takes {takes}")))?;
    for literal in arguments[..geometries].iter().flatten().filter_map(Term::as_literal) {
        match shapes::parse(literal.as_ref()) {
            Some(Ok(_)) => {}
            Some(Err(error)) => return Err(invalid(format!("bad geometry: {error}"))),
            None => return Err(invalid(problems::not_a_geometry(literal.as_ref()))),
        }
    }
    let rest: Option<Vec<_>> = arguments[geometries..].iter().cloned().collect();
    Ok((geometries, rest.map(|rest| function.job(&rest)).transpose().map_err(invalid)?))
}

fn as_relation(
    name: &Iri,
    function: Function,
    adds_to_statements: bool,
    index: Option<Arc<SpatialIndex>>,
) -> PropertyFunction {
    let name = name.as_str().replace(geof::NAMESPACE, "geof:").replace(geo::NAMESPACE, "geo:");
    Arc::new(move |subjects, objects| {
        let advice = "turn it on with `metadata set -o spatial.enabled=true -- DB`, or call the function in a FILTER";
        let off = || QueryError::Unsupported(format!("the property function {name} needs the spatial index; {advice}"));
        let index = index.clone().ok_or_else(off)?;
        if subjects.len() != 1 {
            return Err(QueryError::Invalid(format!("{name} takes one subject, not a list")));
        }
        // In `?a relate (?b geo:within)` the subject is a geometry; in `?how relate (?a ?b)` it is the value.
        let is_relation = |term: &Option<Term>| match term {
            Some(Term::Iri(iri)) => iri.as_str().starts_with(geo::NAMESPACE),
            Some(Term::Literal(literal)) => shapes::format_of(literal.datatype()).is_none(),
            _ => false,
        };
        let binds = match (function, objects) {
            (Function::Relate, [_, last]) => !is_relation(last) && (subjects[0].is_none() || is_relation(&subjects[0])),
            (function, _) => matches!(function, Function::Relate | Function::Distance | Function::Area),
        };
        let all = [subjects, objects].concat();
        let (geometries, _) = check(&name, function, &all[usize::from(binds)..])?;
        let (outcome, places) = (if binds { Outcome::Binds } else { Outcome::MustHold }, all.len());
        Ok(Arc::new(Pairs { name: name.clone(), index, function, outcome, places, geometries, adds_to_statements }))
    })
}

/// One call in an expression.
struct Call {
    name: String,
    function: Function,
    arguments: usize,
    geometries: usize,
    job: Option<Job>,
    index: Option<Arc<SpatialIndex>>,
}

impl Computation for Call {
    fn predicates(&self) -> &[&str] {
        &PREDICATES
    }

    fn start(&self, reader: Reader) -> Compute {
        let (function, geometries, mut job) = (self.function, self.geometries, self.job.clone());
        let (mut locator, is_fixed, name) = (Locator::new(reader), job.is_some(), self.name.clone());
        // An argument that an expression computes is often the same for every row.
        let mut last = None::<(Vec<Argument>, _, Option<Term>)>;
        Box::new(move |arguments, graph| {
            if let Some((.., value)) = last.as_ref().filter(|(known, of, _)| known == arguments && *of == graph) {
                return Ok(value.clone());
            }
            let locator = locator.as_mut().map_err(|error| error.clone())?;
            if !is_fixed {
                let term = |argument: &Argument| match argument {
                    Argument::Id(id) => locator.reader.term(*id),
                    Argument::Term(term) => Ok(term.clone()),
                };
                job = function.job(&arguments[geometries..].iter().map(term).collect::<Result<Vec<_>>>()?).ok();
            }
            locator.enter(graph);
            let ones = locator.shapes_of(&arguments[0])?;
            let others = (geometries == 2).then(|| locator.shapes_of(&arguments[1])).transpose()?;
            let value = match &job {
                Some(job) => {
                    watched(&name, locator.reader.cancel(), |watch| job.value(&ones, others.as_deref(), watch))?
                }
                None => None,
            };
            if job.as_ref().is_some_and(|job| !job.is_test()) {
                last = Some((arguments.to_vec(), graph, value.clone()));
            }
            Ok(value)
        })
    }

    fn narrowing(&self, is_bounded: bool) -> Option<Arc<dyn Procedure>> {
        let has_reach = match (&self.job, self.function) {
            (Some(job), _) => job.reach(is_bounded.then_some(0.0)).is_some(),
            (None, Function::Nearby | Function::Within) => !is_bounded,
            (None, function) => is_bounded && matches!(function, Function::Distance),
        };
        Some(Arc::new(Pairs {
            name: self.name.clone(),
            index: self.index.clone().filter(|_| has_reach)?,
            function: self.function,
            outcome: if is_bounded { Outcome::MayBeAtMost } else { Outcome::MayHold },
            places: self.arguments + usize::from(is_bounded),
            geometries: self.geometries,
            adds_to_statements: false,
        }))
    }
}
