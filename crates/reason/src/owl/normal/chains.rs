//! Property chains and transitivity, for paths that go on among individuals without names.
//!
//! "Related by `r` to something in `C`" is spelled out as an automaton for the paths that imply `r`, with a concept for each
//! state. After that, single edges are all that the classifier has to look at.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::{Concept, Normaliser, Shape};
use crate::owl::Role;
use crate::owl::roles::Above;

/// Automata may nest without end where chains are not regular, and multiply where they are. Beyond this many states, longer
/// paths among unnamed individuals are not followed.
const MOST_STATES: usize = 1_000_000;

struct Paths {
    /// The chains that imply each role, by their places, where such a path can reach an unnamed individual.
    chains: HashMap<Role, Vec<usize>>,
    above: HashMap<Role, Rc<Above>>,
    open: Vec<Role>,
    last_state: usize,
}

impl Normaliser<'_> {
    fn roles_above(&self, role: Role, known: &mut HashMap<Role, Rc<Above>>) -> Rc<Above> {
        known.entry(role).or_insert_with(|| Rc::new(self.normal.roles.above(role))).clone()
    }

    pub(super) fn follow_chains(&mut self) {
        let (all, mut above) = (&self.normal.roles.chains, HashMap::default());
        let loops =
            self.helpers.keys().filter_map(|shape| if let Shape::Loop(role) = shape { Some(*role) } else { None });
        let unnamed: HashSet<_> = self
            .normal
            .forths
            .iter()
            .map(|forth| forth.role)
            .chain(loops)
            .flat_map(|role| [role, role.inverse()])
            .collect();
        let mut touched = HashSet::default();
        unnamed.into_iter().for_each(|role| touched.extend(self.roles_above(role, &mut above).roles()));
        let (mut chains, mut left) = (HashMap::<_, Vec<_>>::default(), (0..all.len()).collect::<Vec<_>>());
        while let Some(at) = left.iter().position(|&index| all[index].0.iter().any(|link| touched.contains(link))) {
            let index = left.remove(at);
            for role in self.roles_above(all[index].1, &mut above).roles() {
                touched.insert(role);
                chains.entry(role).or_default().push(index);
            }
        }
        let mut paths = Paths { chains, above, open: Vec::new(), last_state: self.normal.names.len() + MOST_STATES };
        for index in 0..self.normal.backs.len() {
            let back = &self.normal.backs[index];
            if paths.chains.contains_key(&back.role) {
                let (role, filler, result, why) = (back.role, back.filler, back.result, back.why.clone());
                let start = self.path(role, filler, &mut paths);
                self.tell(start, result, &why);
            }
        }
    }

    /// A concept that has whatever a path for `role` leads from to something in `filler`.
    fn path(&mut self, role: Role, filler: Concept, paths: &mut Paths) -> Concept {
        let given = &self.given.clone();
        let is_open = paths.open.contains(&role) || self.normal.names.len() > paths.last_state;
        let Some(chains) = paths.chains.get(&role).filter(|_| !is_open).cloned() else {
            return self.helper(Shape::Back(role, filler), |this, concept| this.back(role, filler, concept, given));
        };
        self.helper(Shape::Path(role, filler), |this, start| {
            let (end, own, mut below) = (this.fresh(), this.roles_above(role, &mut paths.above), HashSet::default());
            this.tell(filler, end, given);
            this.back(role, end, start, given);
            paths.open.push(role);
            for index in chains {
                let (links, implied, why) = this.normal.roles.chains[index].clone();
                let up = this.roles_above(implied, &mut paths.above).way_to(role);
                if !own.has(implied) {
                    if below.insert(implied) {
                        let inner = crate::deeper(|| this.path(implied, end, paths));
                        this.tell(inner, start, &up.into());
                    }
                    continue;
                }
                let mut why = [&why[..], &up].concat();
                let mut is_own = |link: Role| {
                    let is_own = own.has(link) && this.roles_above(link, &mut paths.above).has(role);
                    why.extend(own.way_to(link).into_iter().filter(|_| is_own));
                    is_own
                };
                let (links, from, to) = match (is_own(links[0]), is_own(links[links.len() - 1])) {
                    (true, true) if links.len() == 2 => (&links[..0], end, start),
                    (true, _) => (&links[1..], end, end),
                    (_, true) => (&links[..links.len() - 1], start, start),
                    _ => (&links[..], start, end),
                };
                let first = links.iter().rev().fold(to, |next, &link| crate::deeper(|| this.path(link, next, paths)));
                this.tell(first, from, &why.into());
            }
            paths.open.pop();
        })
    }
}
