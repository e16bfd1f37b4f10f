//! Planning a conjunction: measuring its items, finding their order, and building the joins with each filter placed
//! as early as its variables allow.

use std::sync::Arc;

use edgelore_store::Id;
use foldhash::HashMap;

use super::access::{Access, Spans};
use super::join_order::{self, Item, Method, Reach, Start, Step};
use super::planner::{Planner, blockers};
use super::{FILTER_SHARE, JoinKind, Mode, Node, Plan, Side, calls, cost, filters};
use crate::Result;
use crate::expression::Expr;
use crate::logical::{Atom, Call, Logical, Op};
use crate::vars::{Slot, Var, VarSet};

enum Member {
    /// With the best scan of it.
    Atom(Arc<Logical>, Access),
    /// Two variables that a filter requires to be the same term.
    Same([Var; 2]),
    Call(Arc<Call>),
    Other(Arc<Logical>),
}

fn atom_of(logical: &Logical) -> Option<&Atom> {
    if let Op::Atom(atom) = &logical.op { Some(atom) } else { None }
}

/// However many predicates there are, about this many have most of the statements.
const COMMON_PREDICATES: f64 = 32.0;
const FEW_ROWS: f64 = 4096.0;

/// Whether `var` is a predicate in `logical`, and not one that it describes.
fn is_predicate(logical: &Logical, var: Var) -> bool {
    let is_at = |logical: &Logical, place: usize| atom_of(logical).is_some_and(|it| it.triple[place] == Slot::Var(var));
    let in_any = |parts: &[Arc<Logical>]| parts.iter().any(|part| crate::deeper(|| is_predicate(part, var)));
    match &logical.op {
        _ if !logical.binds.contains(var) => false,
        Op::Conjunction { items, .. } => in_any(items) && !items.iter().any(|item| is_at(item, 0)),
        Op::Union(branches) => in_any(branches),
        Op::Select { inner, .. } | Op::Extend { inner, .. } | Op::LeftJoin { left: inner, .. } => {
            in_any(std::slice::from_ref(inner))
        }
        _ => is_at(logical, 1),
    }
}

impl Planner<'_> {
    /// The join of `input` and `items`, where `filters` hold.
    pub(super) fn conjunction(&self, items: &[Arc<Logical>], filters: &[Expr], input: Arc<Plan>) -> Result<Arc<Plan>> {
        let certain = VarSet::union_of(items.iter().map(|item| &item.certain));
        let binds = VarSet::union_of(items.iter().map(|item| &item.binds).chain([&input.binds]));
        let (items, filters) = with_listed_values(items, filters, &certain);
        let (members, measures) = self.measure(&items, &filters, &input, &(&certain | &input.certain))?;
        let start =
            Start { rows: input.rows, binds: &input.binds, sorted_by: input.sorted_by, impatience: self.impatience };
        let mut steps = join_order::search(&measures, &start, &self.context.cancel)?;

        let mut waiting: Vec<_> = filters.into_iter().map(|filter| (&filter.vars() & &binds, filter)).collect();
        let mut plan = input;
        steps.reverse();
        let costs: HashMap<_, _> = match members.iter().any(|member| matches!(member, Member::Call(..))) {
            true => steps.windows(2).map(|pair| (pair[0].item, pair[0].cost - pair[1].cost)).collect(),
            false => HashMap::default(),
        };
        while let Some(step) = steps.pop() {
            let is_ready = |(vars, filter): &mut (VarSet, Expr)| vars.is_subset(&plan.certain) && !filter.is_volatile();
            let ready = waiting.extract_if(.., is_ready).map(|(_, filter)| filter).collect();
            plan = self.filter(plan, ready)?;
            plan = match &members[step.item] {
                Member::Atom(logical, scan) if step.method == Method::Feed => {
                    self.lookup(plan, logical, scan, step, &mut steps, &members)?
                }
                Member::Atom(_, scan) => {
                    self.hash_join(plan, lookup_of(Plan::unit(), scan.clone(), scan.rows), JoinKind::Inner, step.rows)
                }
                Member::Call(call) if call.is_narrowing && call.vars().is_subset(&plan.binds) => plan,
                Member::Call(call) if step.method == Method::Feed || plan.is_unit() => {
                    let cost = costs.get(&step.item).copied().unwrap_or(step.cost);
                    Plan::of(Node::Call { input: plan, call: call.clone() }, step.rows, cost)
                }
                Member::Call(call) => {
                    let Item { rows, cost, .. } = measures[step.item];
                    let alone = Plan::of(Node::Call { input: Plan::unit(), call: call.clone() }, rows, cost);
                    self.hash_join(plan, alone, JoinKind::Inner, step.rows)
                }
                Member::Other(logical) if step.method == Method::Feed || plan.is_unit() => self.feed(logical, plan)?,
                Member::Other(logical) => self.hash_join(plan, self.standalone(logical)?, JoinKind::Inner, step.rows),
                &Member::Same([a, b]) => match (plan.certain.contains(a), plan.certain.contains(b)) {
                    (true, false) => self.extend(plan, b, &Expr::Var(a))?,
                    (false, true) => self.extend(plan, a, &Expr::Var(b))?,
                    _ => plan,
                },
            };
        }
        self.filter(plan, waiting.into_iter().map(|(_, filter)| filter).collect())
    }

    /// What there is to join, and its sizes, in an order that does not depend on how the query was written.
    fn measure(
        &self,
        items: &[Arc<Logical>],
        filters: &[Expr],
        input: &Plan,
        certain: &VarSet,
    ) -> Result<(Vec<Member>, Vec<Item>)> {
        let atoms: Vec<_> = items.iter().filter_map(|item| atom_of(item)).collect();
        let mut pairs = Vec::new();
        for filter in filters {
            let pair = filters::same_terms(filter, &atoms, self.context)?;
            pairs.extend(pair.filter(|pair| pair.iter().all(|&var| certain.contains(var))));
        }
        let narrowings: Vec<_> = filters.iter().filter_map(|filter| calls::narrowing(filter, items, input)).collect();
        let narrowed = narrowings
            .iter()
            .fold(VarSet::default(), |all, call| VarSet::union_of([&all, &call.vars(), &call.reads()]));
        let mut uses = HashMap::<Var, u32>::default();
        let all_uses = items.iter().flat_map(|item| item.mentions.iter()).chain(input.binds.iter());
        let all_uses = all_uses.chain(narrowed.iter());
        all_uses.chain(pairs.iter().flatten().copied()).for_each(|var| *uses.entry(var).or_default() += 1);
        let filter_vars: Vec<_> = filters.iter().map(Expr::vars).collect();

        let mut measured = Vec::new();
        for item in items {
            self.context.cancel.check()?;
            let shared = item.binds.iter().filter(|var| uses.get(var).is_some_and(|&count| count > 1));
            measured.push(match atom_of(item) {
                Some(atom) => {
                    let is_own = |(_, vars): &(&Expr, &VarSet)| !vars.is_empty() && vars.is_subset(&item.binds);
                    let own: Vec<_> = filters.iter().zip(&filter_vars).filter(is_own).collect();
                    let filtered = own.first().and_then(|(_, vars)| vars.iter().next());
                    let spans = atom.triple[2].var().map(|object| filters::spans(object, filters, self.context));
                    let (scan, mut measure) =
                        self.measure_atom(atom, shared, spans.transpose()?.flatten(), filtered)?;
                    measure.testing = own.iter().map(|(filter, _)| filter.cost()).sum();
                    measure.cost += scan.rows * measure.testing;

                    (Member::Atom(item.clone(), scan), measure)
                }
                None if let Op::Call(call) = &item.op => {
                    let (call, measure) = self.measure_call(call, &self.needs(item, items, input)?, items)?;
                    (Member::Call(call), measure)
                }
                None => {
                    let needs = self.needs(item, items, input)?;
                    (Member::Other(item.clone()), Item { needs, ..self.measure_other(item, shared)? })
                }
            });
        }
        for call in &narrowings {
            let (call, measure) = self.measure_call(call, &call.vars(), items)?;
            measured.push((Member::Call(call), measure));
        }
        let constants = |member: &Member| match member {
            Member::Atom(_, scan) => scan.atom.slots().map(Slot::constant),
            _ => [None; 4],
        };
        measured.sort_by(|(a, of_a), (b, of_b)| {
            of_a.rows.total_cmp(&of_b.rows).then_with(|| constants(a).cmp(&constants(b)))
        });
        for pair in pairs {
            let distinct = measured.iter().flat_map(|(_, item)| &item.distinct).filter(|(var, _)| pair.contains(var));
            let rows = distinct.fold(1.0, |most, (_, distinct)| distinct.max(most));
            let item = Item {
                rows,
                cost: 0.0,
                testing: 0.0,
                distinct: pair.map(|var| (var, rows)).to_vec(),
                needs: VarSet::default(),
                reach: Reach::Copy,
            };
            measured.push((Member::Same(pair), item));
        }
        Ok(measured.into_iter().unzip())
    }

    fn measure_atom(
        &self,
        atom: &Atom,
        shared: impl Iterator<Item = Var>,
        spans: Option<Spans>,
        filtered: Option<Var>,
    ) -> Result<(Access, Item)> {
        let nothing = VarSet::default();
        // In the order of a filter's variable, its terms are decoded one after the other, and each once.
        let mut whole = Access::choose(atom, &nothing, filtered);
        whole.rows = whole.count(self.context)? as f64;
        let (all_rows, mut scan) = (whole.rows, whole);
        if let Some(mut within) = spans.and_then(|spans| Access::within(atom, &spans)) {
            within.rows = within.count(self.context)? as f64;
            scan = within;
        }
        let rows = scan.rows * if filtered.is_some() && scan.spans.is_none() { FILTER_SHARE } else { 1.0 };
        let distinct = shared.map(|var| Ok((var, scan.distinct(var, scan.rows, self.context)?.min(rows.max(1.0)))));
        let can_lead = |var: &Var| Access::choose(atom, &nothing, Some(*var)).next_var() == Some(*var);
        let slots = atom.slots();
        let by_narrowing = if atom.is_quoted() { [3, 0, 2, 1] } else { [0, 2, 3, 1] };
        let keys: Vec<_> =
            by_narrowing.iter().filter_map(|&place| slots[place].var()).map(|var| (var, can_lead(&var))).collect();
        let leads = match scan.spans {
            Some(_) => scan.next_var().into_iter().collect(),
            None => keys.iter().filter(|(_, can_lead)| *can_lead).map(|(var, _)| *var).collect(),
        };
        let (cost, distinct) = (cost::SEEK + scan.rows * cost::ROW, distinct.collect::<Result<_>>()?);
        Ok((
            scan,
            Item {
                rows,
                cost,
                testing: 0.0,
                distinct,
                needs: nothing,
                reach: Reach::Index { rows: all_rows, keys, leads },
            },
        ))
    }

    fn measure_other(&self, logical: &Arc<Logical>, shared: impl Iterator<Item = Var>) -> Result<Item> {
        let alone = self.alone(logical)?;
        let reach = match blockers(logical) {
            Some(blockers) => {
                let seeks = if matches!(logical.op, Op::Path(_)) { 8.0 } else { 2.0 };
                // A predicate may have millions of statements, which is not worth risking to narrow a few rows.
                let is_safe = |var: &Var| alone.rows > FEW_ROWS || !is_predicate(logical, *var);
                Reach::Feed {
                    entries: logical.entries.iter().filter(is_safe).collect(),
                    blockers: &blockers - &self.outer,
                    cost: seeks * cost::SEEK,
                }
            }
            None => Reach::Never,
        };
        // A path's rows repeat each of its nodes.
        let repeats = if matches!(logical.op, Op::Path(_)) && logical.binds.as_slice().len() > 1 { 4.0 } else { 1.0 };
        let most = |var| if is_predicate(logical, var) { COMMON_PREDICATES } else { f64::MAX };
        let distinct = shared.map(|var| (var, (alone.rows / repeats).clamp(1.0, most(var)))).collect();
        Ok(Item { rows: alone.rows, cost: alone.cost, testing: 0.0, distinct, needs: VarSet::default(), reach })
    }

    /// Joins an atom through its index. Later atoms that close a cycle through the one variable that it lacks are taken
    /// from `later` and intersected with it.
    fn lookup(
        &self,
        input: Arc<Plan>,
        logical: &Arc<Logical>,
        scan: &Access,
        step: Step,
        later: &mut Vec<Step>,
        members: &[Member],
    ) -> Result<Arc<Plan>> {
        let is_settled = |vars: &VarSet| (vars & &input.binds).is_subset(&input.certain);
        if !is_settled(&logical.binds) {
            return self.apply(input, logical, Vec::new(), VarSet::default(), Mode::Inner);
        }
        let along = |scan: &Access, var: Var| {
            let vars = scan.atom.vars();
            if !is_settled(&vars) || (&vars - &input.certain).as_slice() != [var] || vars.as_slice() == [var] {
                return None;
            }
            let list = Access { rows: scan.rows, ..Access::choose(&scan.atom, &input.certain, Some(var)) };
            (list.next_var() == Some(var) && list.is_exact(&input.certain))
                .then(|| Side { test: Access::choose(&scan.atom, &vars, list.first_key()), list })
        };
        let missing = (&logical.binds - &input.certain).iter().next().filter(|_| !later.is_empty());
        if let Some((var, first)) = missing.and_then(|var| Some((var, along(scan, var)?))) {
            let (mut sides, mut last) = (vec![first], step);
            while let Some(&next) = later.last()
                && let Member::Atom(_, scan) = &members[next.item]
                && let Some(side) = along(scan, var)
            {
                sides.push(side);
                last = next;
                later.pop();
            }
            if sides.len() > 1 {
                let of_side = |side: &Side| cost::of_lookups(input.rows + step.rows, side.list.rows, false, 1.0);
                let cost = sides.iter().map(of_side).sum();
                return Ok(Plan::of(Node::Intersect { input, var, sides }, last.rows, cost));
            }
        }
        let access = match scan.spans {
            _ if !logical.binds.intersects(&input.binds) && (scan.spans.is_some() || step.sorted_by.is_none()) => {
                scan.clone()
            }
            _ => Access { rows: scan.rows, ..Access::choose(&scan.atom, &input.certain, step.sorted_by) },
        };
        Ok(lookup_of(input, access, step.rows))
    }
}

fn lookup_of(input: Arc<Plan>, access: Access, rows: f64) -> Arc<Plan> {
    let is_merge = access.first_key().is_some() && access.first_key() == input.sorted_by;
    let range = if access.starts_with_all_constants() { access.rows } else { 1e15 };
    let cost = cost::of_lookups(input.rows, range, is_merge, 1.0) + rows * cost::ROW;
    let sorted_by = if input.rows <= 1.0 { access.next_var() } else { input.sorted_by };
    let rows = if input.is_unit() { access.rows } else { rows };
    let mut plan = Plan::new(Node::Lookup { input, access, first_only: false }, rows, cost);
    plan.sorted_by = sorted_by;
    Arc::new(plan)
}

/// Turns each filter that lists the values of a `certain` variable into a table to join, and puts a lone value into
/// the atoms themselves, where it is counted exactly.
fn with_listed_values(items: &[Arc<Logical>], filters: &[Expr], certain: &VarSet) -> (Vec<Arc<Logical>>, Vec<Expr>) {
    let (mut items, mut left) = (items.to_vec(), Vec::new());
    for filter in filters {
        let Some((var, ids)) = filters::listed_values(filter).filter(|(var, _)| certain.contains(*var)) else {
            left.push(filter.clone());
            continue;
        };
        if let [only] = *ids {
            for item in &mut items {
                if let Some(atom) = atom_of(item).filter(|atom| atom.triple.contains(&Slot::Var(var))) {
                    *item = Logical::new(Op::Atom(substituted(atom, var, only)));
                }
            }
        }
        items.push(Logical::one_of(var, ids));
    }
    (items, left)
}

fn substituted(atom: &Atom, var: Var, id: Id) -> Atom {
    let triple = atom.triple.map(|slot| if slot == Slot::Var(var) { Slot::Constant(id) } else { slot });
    Atom { triple, ..atom.clone() }
}
