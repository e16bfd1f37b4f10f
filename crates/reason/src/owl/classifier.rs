//! Working out all that holds of whatever is in some concepts, by saturation. It is complete for EL and QL.
//!
//! A *context* stands for anything in its core concepts, and collects the other concepts that it is in. Where one of those
//! demands a neighbour, the context is *linked* to that of the neighbour, whose core is the filler and whatever ranges and
//! `owl:allValuesFrom` add. What the neighbour turns out to be flows back over the link. Contexts and links are shared, so
//! each is worked out once.

use std::rc::Rc;
use std::sync::Arc;

use edgelore_store::{Cancel, Pace};
use foldhash::{HashMap, HashSet};

use super::normal::{Concept, NOTHING, Normal, THING};
use super::{Reasons, Role};
use crate::Result;

/// A normal form, with its axioms found by the concepts that set them off.
pub struct Indexed {
    pub normal: Arc<Normal>,
    uses: Vec<Uses>,
    pairs: HashMap<(Concept, Concept), Vec<u32>>,
    backs: HashMap<(Role, Concept), Vec<u32>>,
    /// The roles through which a neighbour without a name looks back.
    pub inward: HashSet<Role>,
}

#[derive(Clone, Default)]
struct Uses {
    told: Vec<u32>,
    /// Each with the other concept.
    pairs: Vec<(Concept, u32)>,
    /// The backs by which it says something of neighbours without names.
    pushes: Vec<u32>,
    forth: Option<u32>,
    is_filler: bool,
}

impl Indexed {
    pub fn new(normal: Arc<Normal>) -> Self {
        let (mut uses, mut pairs, mut backs) = (
            vec![Uses::default(); normal.names.len()],
            HashMap::<_, Vec<_>>::default(),
            HashMap::<_, Vec<_>>::default(),
        );
        normal.told.iter().zip(0..).for_each(|((below, ..), index)| uses[*below as usize].told.push(index));
        for (&([one, other, _], _), index) in normal.pairs.iter().zip(0..) {
            uses[one as usize].pairs.push((other, index));
            uses[other as usize].pairs.push((one, index));
            pairs.entry((one.min(other), one.max(other))).or_default().push(index);
        }
        normal.forths.iter().zip(0..).for_each(|(forth, index)| uses[forth.concept as usize].forth = Some(index));
        let demanded: HashSet<_> = normal.forths[..normal.stated_forths].iter().map(|forth| forth.role).collect();
        let mut inward = HashSet::default();
        demanded.into_iter().for_each(|role| inward.extend(normal.roles.above(role.inverse()).roles()));
        for (back, index) in normal.backs.iter().zip(0..) {
            let uses = &mut uses[back.filler as usize];
            uses.is_filler = true;
            uses.pushes.extend((back.filler != THING && inward.contains(&back.role)).then_some(index));
            backs.entry((back.role, back.filler)).or_default().push(index);
        }
        Self { normal, uses, pairs, backs, inward }
    }

    /// A least set of axioms by which whatever is in all of `core` is in `concept`.
    pub fn justify(&self, core: &[Concept], concept: Concept, cancel: &Cancel) -> Result<Vec<u32>> {
        let mut all = Classifier::new(self, cancel);
        all.used = Some(HashSet::default());
        all.saturate(core)?;
        let mut used: Vec<_> = all.used.unwrap_or_default().into_iter().collect();
        used.sort_unstable();
        let holds = |axioms: &[u32]| {
            let mut classifier =
                Classifier { only: Some(axioms.iter().copied().collect()), ..Classifier::new(self, cancel) };
            let context = classifier.saturate(core)?;
            Ok(classifier.subsumers(context).contains(&concept) || classifier.subsumers(context).contains(&NOTHING))
        };
        least(&mut Vec::new(), &used, true, &holds)
    }
}

/// A least part of `candidates` with which `kept` is enough, by halving. `has_grown` if it may be enough alone.
fn least(
    kept: &mut Vec<u32>,
    candidates: &[u32],
    has_grown: bool,
    is_enough: &dyn Fn(&[u32]) -> Result<bool>,
) -> Result<Vec<u32>> {
    if has_grown && is_enough(kept)? {
        return Ok(Vec::new());
    } else if candidates.len() < 2 {
        return Ok(candidates.to_vec());
    }
    let (length, (first, second)) = (kept.len(), candidates.split_at(candidates.len() / 2));
    kept.extend(first);
    let of_second = least(kept, second, true, is_enough)?;
    kept.truncate(length);
    kept.extend(&of_second);
    let of_first = least(kept, first, !of_second.is_empty(), is_enough)?;
    kept.truncate(length);
    Ok([of_first, of_second].concat())
}

pub struct Classifier<'a> {
    index: &'a Indexed,
    contexts: Vec<Context>,
    by_core: HashMap<Box<[Concept]>, u32>,
    links: Vec<Link>,
    by_ends: HashMap<(Role, u32), u32>,
    /// The link of each forth from a context that says nothing more of the neighbour.
    plain_links: HashMap<u32, u32>,
    above: HashMap<Role, Rc<[Role]>>,
    todo: Vec<(u32, Concept)>,
    /// Contexts with links to make. They wait, so that most are made once, with all that is known.
    unlinked: Vec<u32>,
    pace: Pace,
    /// The axioms that count, if not all do.
    only: Option<HashSet<u32>>,
    /// Those that have been applied, if that is noted.
    used: Option<HashSet<u32>>,
}

#[derive(Default)]
struct Context {
    subsumers: HashSet<Concept>,
    forths: Vec<u32>,
    /// How many of those have links that are up to date.
    linked: usize,
    pushes: Vec<u32>,
    outgoing: Vec<u32>,
    incoming: Vec<u32>,
}

struct Link {
    /// Its role, and those above it.
    roles: Rc<[Role]>,
    consequences: Vec<Concept>,
    holders: Vec<u32>,
}

impl<'a> Classifier<'a> {
    pub fn new(index: &'a Indexed, cancel: &Cancel) -> Self {
        let (contexts, by_core, links, by_ends, plain_links, above, todo, unlinked) = Default::default();
        Self {
            index,
            contexts,
            by_core,
            links,
            by_ends,
            plain_links,
            above,
            todo,
            unlinked,
            pace: cancel.paced(),
            only: None,
            used: None,
        }
    }

    /// The context of some concepts, complete.
    pub fn saturate(&mut self, core: &[Concept]) -> Result<u32> {
        let context = self.context(core.to_vec());
        loop {
            self.pace.step()?;
            if let Some((context, concept)) = self.todo.pop() {
                self.follow(context, concept);
            } else if let Some(context) = self.unlinked.pop() {
                self.link(context);
            } else {
                return Ok(context);
            }
        }
    }

    pub fn subsumers(&self, context: u32) -> &HashSet<Concept> {
        &self.contexts[context as usize].subsumers
    }

    /// Those that come straight from its neighbours.
    pub fn owed_to_neighbours(&self, context: u32) -> impl Iterator<Item = Concept> {
        self.contexts[context as usize]
            .outgoing
            .iter()
            .flat_map(|&link| &self.links[link as usize].consequences)
            .copied()
    }

    /// Whether it says more of its neighbours than their own axioms do.
    pub fn constrains_neighbours(&self, context: u32) -> bool {
        !self.contexts[context as usize].pushes.is_empty()
    }

    #[inline]
    fn applies(&mut self, why: &Reasons) -> bool {
        self.used.iter_mut().for_each(|used| used.extend(why.iter()));
        self.only.as_ref().is_none_or(|only| why.iter().all(|axiom| only.contains(axiom)))
    }

    fn context(&mut self, mut core: Vec<Concept>) -> u32 {
        core.sort_unstable();
        core.dedup();
        self.by_core.get(&core[..]).copied().unwrap_or_else(|| {
            let context = self.contexts.len() as u32;
            self.contexts.push(Context::default());
            core.iter().chain(&[THING]).for_each(|&concept| self.derive(context, concept));
            self.by_core.insert(core.into(), context);
            context
        })
    }

    #[inline]
    fn derive(&mut self, context: u32, concept: Concept) {
        if self.contexts[context as usize].subsumers.insert(concept) {
            self.todo.push((context, concept));
        }
    }

    fn follow(&mut self, context: u32, concept: Concept) {
        let (Indexed { normal, uses, pairs, .. }, at) = (self.index, context as usize);
        let uses = &uses[concept as usize];
        for (_, above, why) in uses.told.iter().map(|&index| &normal.told[index as usize]) {
            if self.applies(why) {
                self.derive(context, *above);
            }
        }
        let subsumers = &self.contexts[at].subsumers;
        let met: Vec<_> = match uses.pairs.len() <= subsumers.len() {
            true => uses.pairs.iter().filter(|(other, _)| subsumers.contains(other)).map(|&(_, index)| index).collect(),
            false => subsumers
                .iter()
                .filter_map(|&other| pairs.get(&(concept.min(other), concept.max(other))))
                .flatten()
                .copied()
                .collect(),
        };
        for ([.., result], why) in met.into_iter().map(|index| &normal.pairs[index as usize]) {
            if self.applies(why) {
                self.derive(context, *result);
            }
        }
        if uses.is_filler || concept == NOTHING {
            (0..self.contexts[at].incoming.len())
                .for_each(|index| self.flow_back(self.contexts[at].incoming[index], concept));
        }
        let Context { forths, linked, pushes, .. } = &mut self.contexts[at];
        let was_linked = *linked == forths.len();
        forths.extend(uses.forth);
        if !uses.pushes.is_empty() {
            pushes.extend(&uses.pushes);
            *linked = 0;
        }
        if was_linked && *linked < forths.len() {
            self.unlinked.push(context);
        }
    }

    /// The neighbour at the end of `link` is in `concept`.
    fn flow_back(&mut self, link: u32, concept: Concept) {
        let mut results = self.results(&self.links[link as usize].roles.clone(), concept);
        results.extend((concept == NOTHING).then_some(NOTHING));
        for result in results {
            self.links[link as usize].consequences.push(result);
            (0..self.links[link as usize].holders.len())
                .for_each(|index| self.derive(self.links[link as usize].holders[index], result));
        }
    }

    /// What something is for being related by one of `roles` to something in `filler`.
    fn results(&mut self, roles: &[Role], filler: Concept) -> Vec<Concept> {
        let Indexed { normal, backs, .. } = self.index;
        let found = roles
            .iter()
            .filter_map(|&role| backs.get(&(role, filler)))
            .flatten()
            .map(|&index| &normal.backs[index as usize]);
        found.filter(|back| self.applies(&back.why)).map(|back| back.result).collect()
    }

    fn roles_above(&mut self, role: Role) -> Rc<[Role]> {
        self.above.get(&role).cloned().unwrap_or_else(|| {
            let above: Rc<[_]> = self.index.normal.roles.above_by(role, &mut |why| self.applies(why)).roles().collect();
            self.above.insert(role, above.clone());
            above
        })
    }

    fn link(&mut self, context: u32) {
        let (normal, at) = (&self.index.normal, context as usize);
        while let Some(&forth) = self.contexts[at].forths.get(self.contexts[at].linked) {
            self.contexts[at].linked += 1;
            let mut pushed = Vec::new();
            for index in 0..self.contexts[at].pushes.len() {
                let back = &normal.backs[self.contexts[at].pushes[index] as usize];
                let looks_back = self.roles_above(normal.forths[forth as usize].role.inverse()).contains(&back.role);
                pushed.extend((looks_back && self.applies(&back.why)).then_some(back.result));
            }
            let link = match self.plain_links.get(&forth) {
                Some(&link) if pushed.is_empty() => link,
                None if pushed.is_empty() => {
                    let link = self.link_to(forth, pushed);
                    *self.plain_links.entry(forth).or_insert(link)
                }
                _ => self.link_to(forth, pushed),
            };
            if self.contexts[at].pushes.is_empty() || !self.contexts[at].outgoing.contains(&link) {
                self.contexts[at].outgoing.push(link);
                self.links[link as usize].holders.push(context);
                (0..self.links[link as usize].consequences.len())
                    .for_each(|index| self.derive(context, self.links[link as usize].consequences[index]));
            }
        }
    }

    fn link_to(&mut self, forth: u32, mut core: Vec<Concept>) -> u32 {
        let index = self.index;
        let forth = &index.normal.forths[forth as usize];
        let inward = self.roles_above(forth.role.inverse());
        core.extend(self.results(&inward, THING).into_iter().chain([forth.filler]));
        let neighbour = self.context(core);
        self.by_ends.get(&(forth.role, neighbour)).copied().unwrap_or_else(|| {
            let (link, roles) = (self.links.len() as u32, self.roles_above(forth.role));
            self.links.push(Link { roles, consequences: Vec::new(), holders: Vec::new() });
            self.by_ends.insert((forth.role, neighbour), link);
            let Context { subsumers, incoming, .. } = &mut self.contexts[neighbour as usize];
            incoming.push(link);
            let known: Vec<_> =
                subsumers.iter().copied().filter(|&it| index.uses[it as usize].is_filler || it == NOTHING).collect();
            known.into_iter().for_each(|concept| self.flow_back(link, concept));
            link
        })
    }
}
