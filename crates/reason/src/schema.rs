//! A schema as it is used: read, fitted to the reasoning type, and compiled. It lasts until a commit touches it.

use std::sync::{Arc, OnceLock};

use edgelore_engine::Scope;
use edgelore_model::vocab::stardog;
use edgelore_model::{Iri, Quad};
use edgelore_store::{Cancel, Id, Kind, Relation, Row, Snapshot};
use foldhash::{HashMap, HashSet};

use crate::datalog::{Fact, Rule, depends_on_itself, negation_error};
use crate::dl;
use crate::owl::expressions::Failure;
use crate::owl::normal::Normaliser;
use crate::owl::profile::Fitting;
use crate::owl::reader::{Graph, Ontology, Stored};
use crate::owl::taxonomy::{PREDICATES, Taxonomy};
use crate::owl::text::Writer;
use crate::owl::{Axiom, Stated};
use crate::program::{Atoms, Individuals, Program};
use crate::rewrite::Asking;
use crate::rules::Compiler;
use crate::signature::Signature;
use crate::terms::{Table, Terms};
use crate::vocabulary::{Vocabulary, Word};
use crate::{Profile, ReasonError, Result, SameAs, Settings};

/// With more changes than this, reading the schema again is quicker than looking through them.
const MOST_CHANGES: usize = 1 << 20;
/// How many ignored axioms the log names.
const MOST_LOGGED: usize = 100;

/// The axioms and rules of one state of a database.
pub struct Schema {
    pub(crate) settings: Arc<Settings>,
    pub(crate) table: Table,
    pub(crate) program: Program,
    scope: Scope,
    pub(crate) ontology: Arc<Ontology>,
    /// Under OWL 2 DL, the user's rules, which the program then lacks.
    pub(crate) rules: Vec<Rule>,
    /// Under OWL 2 DL, whether the taxonomy has all that follows about classes.
    pub(crate) is_el: bool,
    /// What a query wants to know of each of its class expressions.
    pub(crate) askings: Vec<(Id, Asking)>,
    /// What is only supposed. It is numbered after the rest.
    supposed: Vec<Stated>,
    verdicts: HashMap<u32, Verdict>,
    /// About the first rule that cannot be used.
    fault: Option<ReasonError>,
    mentioned: OnceLock<HashSet<Id>>,
}

/// Why an axiom is not used whole.
struct Verdict {
    is_used: bool,
    reason: String,
}

/// An axiom or rule, and what becomes of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SchemaEntry {
    /// On one line, with class expressions in the Manchester syntax.
    pub text: String,
    /// The statements that spell it.
    pub statements: Vec<Quad>,
    /// Whether it is used at all.
    pub is_used: bool,
    /// Why it is ignored, or what of it is left out.
    pub problem: Option<String>,
}

/// How a schema is to differ from the stored one.
#[derive(Default)]
pub(crate) struct Supposition {
    pub axioms: Vec<Axiom>,
    /// Statements that are taken to be absent.
    pub without: HashSet<Fact>,
    pub probes: Vec<(Id, Asking)>,
}

/// The merge of the graphs with these names.
pub fn scope_of(names: &[Iri], mut id_of: impl FnMut(&Iri) -> Result<Option<Id>>) -> Result<Scope> {
    let has = |all: &[&str]| names.iter().any(|name| all.contains(&name.as_str()));
    let everything = [stardog::CONTEXT_ALL, stardog::CONTEXT_LOCAL];
    let has_default = has(&everything) || has(&[stardog::CONTEXT_DEFAULT]);
    let relation = if has_default { Relation::AllGraphs } else { Relation::NamedGraphs };
    if has(&everything) || has(&[stardog::CONTEXT_NAMED]) {
        return Ok(Scope { relation, ..Scope::ALL });
    }
    let named = names
        .iter()
        .filter(|name| name.as_str() != stardog::CONTEXT_DEFAULT)
        .filter_map(|name| id_of(name).transpose());
    let mut ids = named.chain(has_default.then_some(Ok(Id::NONE))).collect::<Result<Vec<_>>>()?;
    ids.sort_unstable();
    ids.dedup();
    Ok(if ids == [Id::NONE] {
        Scope { relation: Relation::DefaultGraph, ..Scope::ALL }
    } else {
        Scope { relation, among: Some(ids.into()), is_each: false }
    })
}

pub(crate) fn triple(row: &Row) -> Fact {
    [row[0], row[1], row[2]]
}

impl Schema {
    pub(crate) fn read(data: &Snapshot, settings: &Arc<Settings>, cancel: &Cancel) -> Result<Self> {
        let (data, terms) = (&data.whole(), Table::new(&settings.memory).on(&data.whole()));
        let words = Vocabulary::new(&terms)?;
        let (words, scope) = (
            Arc::new(if settings.profile == Profile::Dl { words.with_all_facets() } else { words }),
            scope_of(&settings.schema_graphs, |name| terms.iri(name.as_str()).map(Some))?,
        );
        let all = Stored::new(data, &Scope::ALL);
        let mut ontology =
            Ontology::read([&Stored::new(data, &scope), &all], &words, &terms, &settings.parsing, cancel)?;
        let denials = all.rows([None, Some(words[Word::AssertionProperty]), None])?;
        ontology.denied = denials.into_iter().map(|row| row[2]).filter(|id| id.kind() == Kind::Iri).collect();
        ontology.denied.dedup();
        let schema = Self::compile(settings, &terms, words, scope, Arc::new(ontology), Supposition::default(), cancel)?;
        schema.log(&terms).map(|()| schema)
    }

    /// `terms` must be a fork of its own.
    pub(crate) fn supposing(&self, supposition: Supposition, terms: &Terms, cancel: &Cancel) -> Result<Self> {
        Self::compile(
            &self.settings,
            terms,
            self.program.atoms.words.clone(),
            self.scope.clone(),
            self.ontology.clone(),
            supposition,
            cancel,
        )
    }

    fn compile(
        settings: &Arc<Settings>,
        terms: &Terms,
        words: Arc<Vocabulary>,
        scope: Scope,
        ontology: Arc<Ontology>,
        supposition: Supposition,
        cancel: &Cancel,
    ) -> Result<Self> {
        let supposed: Vec<_> = supposition.axioms.into_iter().map(|axiom| Stated { axiom, rows: Vec::new() }).collect();
        let (is_dl, probes) = (settings.profile == Profile::Dl, supposition.probes.iter().map(|it| it.0).collect());
        let lists_sameness = is_dl && settings.same_as == SameAs::Off;
        let atoms = Atoms { words: words.clone(), is_owl: settings.profile.is_owl(), lists_sameness, probes };
        let all = ontology.axioms.iter().chain(&supposed).zip(0..);
        let all =
            all.filter(|(stated, _)| stated.rows.first().is_none_or(|row| !supposition.without.contains(&triple(row))));
        let signature = Signature::of(&ontology, all.clone().map(|(stated, _)| &stated.axiom), &words);
        let (mut normaliser, mut pace) = (Normaliser::new(&words, terms), cancel.paced());
        let (mut verdicts, mut rules, mut fault) = (HashMap::default(), Vec::new(), None);
        let is_el = is_dl && dl::is_el(all.clone().map(|(stated, _)| &stated.axiom), &words);
        for (Stated { axiom, rows }, number) in all {
            pace.step()?;
            if is_dl && !is_el && !matches!(axiom, Axiom::Rule(_)) {
                continue;
            }
            let is_stored = !rows.is_empty();
            let fitting = Fitting::of(
                axiom,
                if is_stored && !is_dl { settings.profile } else { Profile::Sl },
                &words,
                &signature.data_properties,
            );
            let approximates = settings.approximates || !is_stored;
            let mut verdict =
                match (signature.pun(axiom).filter(|_| is_stored && !settings.allows_punning && !is_dl), &fitting.loss)
                {
                    (Some(id), _) => {
                        let name = Writer { terms, prefixes: &settings.parsing.prefixes }.name(id)?;
                        Some((
                            false,
                            format!(
                                "{name} is used as a class and as a property, and reasoning.punning.enabled is off"
                            ),
                        ))
                    }
                    (_, Some(loss)) => Some((approximates && fitting.says_anything(), loss.clone())),
                    _ => fitting.gap().map(|gap| (true, gap.into())),
                };
            if let (Axiom::Rule(rule), None) = (axiom, &verdict) {
                match Compiler::compile(rule, number, &atoms, terms, settings) {
                    Ok(compiled) => {
                        let is_axiom = |predicate| {
                            words.word(predicate).is_some_and(|word| word != Word::Type && PREDICATES.contains(&word))
                        };
                        let derives_axioms = compiled.iter().filter_map(|rule| rule.head.key().predicate).any(is_axiom);
                        verdict = derives_axioms.then(|| {
                            (
                                true,
                                "what it derives about the schema is found by queries, but is not used as axioms"
                                    .into(),
                            )
                        });
                        rules.extend(compiled);
                    }
                    Err(Failure::Malformed(problem)) => {
                        fault.get_or_insert_with(|| ReasonError::Rule {
                            rule: rule.name.clone(),
                            problem: problem.clone(),
                        });
                        verdict = Some((false, problem));
                    }
                    Err(Failure::Error(error)) => return Err(error),
                }
            } else if verdict.as_ref().is_none_or(|(is_used, _)| *is_used) {
                let why = Arc::from([number]);
                fitting.parts.iter().try_for_each(|part| normaliser.add(part, &why))?;
            }
            verdicts.extend(verdict.map(|(is_used, reason)| (number, Verdict { is_used, reason })));
        }
        let sorted = |ids: &HashSet<Id>| {
            let mut ids: Vec<_> = ids.iter().copied().collect();
            ids.sort_unstable();
            ids
        };
        sorted(&signature.classes).into_iter().for_each(|class| _ = normaliser.named(class));
        let properties = sorted(&signature.properties);
        let taxonomy = Taxonomy::new(Arc::new(normaliser.finish(&properties)), words.clone(), properties, atoms.is_owl);
        let individuals = Individuals {
            others: Arc::new(signature.non_individuals(&ontology, &words, settings.allows_punning)),
            words,
        };
        let (rules, of_program) = if is_dl { (rules, Vec::new()) } else { (Vec::new(), rules) };
        let mut program = Program::new(atoms, taxonomy, individuals, of_program, &ontology.denied);
        program.makes_values |= is_dl;
        Ok(Self {
            settings: settings.clone(),
            table: terms.table.clone(),
            program,
            scope,
            ontology,
            rules,
            is_el,
            askings: supposition.probes,
            supposed,
            verdicts,
            fault,
            mentioned: OnceLock::new(),
        })
    }

    fn log(&self, terms: &Terms) -> Result {
        let mut numbers: Vec<_> = self.verdicts.keys().filter(|_| self.settings.profile != Profile::None).collect();
        numbers.sort_unstable();
        for &&number in numbers.iter().take(MOST_LOGGED) {
            let Verdict { is_used, reason } = &self.verdicts[&number];
            let fate = if *is_used { "uses only part of" } else { "ignores" };
            tracing::info!("reasoning {fate} {:?}: {reason}", self.text(number, terms)?);
        }
        if numbers.len() > MOST_LOGGED {
            tracing::info!(
                "and so for {} more axioms, which `reasoning schema --ignored` lists",
                numbers.len() - MOST_LOGGED
            );
        }
        Ok(())
    }

    /// Fails if a rule cannot be used.
    pub(crate) fn check(&self) -> Result {
        self.fault.clone().map_or(Ok(()), Err)
    }

    /// Whether it is that of `to`, given that it is that of `from`.
    pub(crate) fn carries_over(&self, from: &Snapshot, to: &Snapshot) -> Result<bool> {
        let Some(way) = from.way_to(to)? else { return Ok(false) };
        for (before, after) in std::iter::once(from).chain(&way).zip(&way) {
            let touches =
                |&row: &Row| self.ontology.is_touched_by(row, self.scope.has(row[3]), &self.program.atoms.words);
            let is_untouched = || {
                Ok::<_, ReasonError>(
                    after.changes_since(before, MOST_CHANGES)?.is_some_and(|rows| !rows.iter().flatten().any(touches)),
                )
            };
            if !self.table.suits(before, after)? || !is_untouched()? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(crate) fn mentions(&self, id: Id) -> bool {
        let rows = || self.ontology.axioms.iter().flat_map(|stated| &stated.rows).chain(&self.ontology.declarations);
        self.mentioned.get_or_init(|| rows().flat_map(triple).collect()).contains(&id)
    }

    pub(crate) fn stated(&self, number: u32) -> &Stated {
        let stored = &self.ontology.axioms;
        stored.get(number as usize).unwrap_or_else(|| &self.supposed[number as usize - stored.len()])
    }

    pub(crate) fn is_dl(&self) -> bool {
        self.settings.profile == Profile::Dl
    }

    /// With their numbers.
    pub(crate) fn axioms(&self) -> impl Iterator<Item = (u32, &Axiom)> {
        (0..).zip(self.ontology.axioms.iter().chain(&self.supposed).map(|stated| &stated.axiom))
    }

    /// The first triple of each stored axiom.
    pub(crate) fn roots(&self) -> HashSet<Fact> {
        self.ontology.axioms.iter().filter_map(|stated| stated.rows.first()).map(triple).collect()
    }

    /// Whether all that is only supposed could be used.
    pub(crate) fn is_exact(&self) -> bool {
        self.verdicts.keys().all(|&number| (number as usize) < self.ontology.axioms.len())
    }

    pub(crate) fn text(&self, number: u32, terms: &Terms) -> Result<String> {
        Writer { terms, prefixes: &self.settings.parsing.prefixes }.stated(self.stated(number))
    }

    /// The declarations that a reader of `data` may see.
    pub fn declarations(&self, data: &Snapshot) -> Result<Vec<Quad>> {
        self.ontology.declarations.iter().filter(|row| data.shows(row[3])).map(|&row| Ok(data.quad(row)?)).collect()
    }

    /// The axioms and rules that they may see, or only those that are not used whole.
    pub fn entries(
        self: &Arc<Self>,
        data: &Snapshot,
        only_problems: bool,
        cancel: &Cancel,
    ) -> Result<Vec<SchemaEntry>> {
        let (terms, rules, mut unstratified) =
            (self.table.on(data), self.program.select(SameAs::Off, cancel), HashMap::default());
        for rule in self.program.users() {
            if let (ReasonError::Rule { rule: name, problem }, true) =
                (negation_error(rule), depends_on_itself(&rules, rule, rule.negated_atoms())?)
            {
                unstratified.insert(name, Verdict { is_used: false, reason: problem });
            }
        }
        let (own, mut entries) = (self.table.fork(data), Vec::new());
        let subject = dl::Subject { schema: self, data, scope: &Scope::ALL, terms: &own, cancel };
        let outside = self.is_dl().then(|| dl::problems(subject)).transpose()?.into_iter().flatten();
        let outside: HashMap<_, _> =
            outside.map(|(number, _, reason)| (number, Verdict { is_used: false, reason })).collect();
        for (Stated { axiom, rows }, number) in self.ontology.axioms.iter().zip(0..) {
            cancel.check()?;
            let verdict = if let Axiom::Rule(rule) = axiom { unstratified.get(&rule.name) } else { None }
                .or(outside.get(&number))
                .or(self.verdicts.get(&number));
            let is_visible =
                || rows.chunk_by(|a, b| a[..3] == b[..3]).all(|same| same.iter().any(|row| data.shows(row[3])));
            if (verdict.is_some() || !only_problems) && is_visible() {
                let statements =
                    rows.iter().filter(|row| data.shows(row[3])).map(|&row| terms.quad(row)).collect::<Result<_>>()?;
                let (is_used, problem) = (verdict.is_none_or(|it| it.is_used), verdict.map(|it| it.reason.clone()));
                entries.push(SchemaEntry { text: self.text(number, &terms)?, statements, is_used, problem });
            }
        }
        Ok(entries)
    }
}
