//! Relations that hold for each element of an array: to its index, to scalars, to its neighbour and to other arrays.
//!
//! A ghost dimension `k` is an index that never changes, and the summary of each array stands for its element `k`.
//! A state holds for every `k`, so a read of element `i` may add what the state says for `k = i`. A write replaces
//! the summary where `k = i`, and leaves it elsewhere. Cases keep the `k` before, at and after an index apart, so
//! they are the segments of Gopan et al., with any domain's constraints in each.
//!
//! Arrays count as having an element at every integer. No execution uses those outside their bounds.

use std::collections::BTreeMap;
use std::rc::Rc;

use smallvec::SmallVec;

use super::{Domain, Size, State, summarise};
use crate::limit::Limit;
use crate::numeric::arrays::{ArrayStep, Effect, Offset, Place, Written};
use crate::numeric::{
    Comparison, Condition, Dimension, Expr, Formula, Interval, Neighbour, Relation, Space, Thresholds,
    TrackedElement,
};

/// With more cases than this, the oldest distinctions are given up.
const MOST_CASES: usize = 40;
/// The accesses since the last loop head whose cases stay apart.
const MOST_ACCESSES: usize = 4;
/// With more cases at the index of a read, they are joined before they are added to the others.
const MOST_INSTANCES: usize = 4;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Mark {
    Cursor(Dimension),
    Access(Offset),
}

/// How `k` compared with each mark when that was set, the oldest first. It only says which states are merged.
type Case = SmallVec<[(Mark, u8); 4]>;
const ORDERS: [Relation; 3] = [Relation::LESS, Relation::EQUAL, Relation::GREATER];

#[derive(Clone)]
pub struct ByElement {
    bottom: State,
    /// None of them is bottom.
    cases: BTreeMap<Case, State>,
}

impl ByElement {
    pub fn top(base: State) -> Self {
        ByElement { bottom: base.bottom(), cases: BTreeMap::from([(Case::new(), base)]) }
    }

    fn tracked(&self) -> &TrackedElement {
        self.space().hints.tracked.as_ref().expect("a tracked element")
    }

    fn neighbour(&self, array: Dimension) -> Option<Neighbour> {
        *self.tracked().arrays.get(&array)?
    }

    fn index_is(&self, relation: Relation, value: &Offset) -> Condition {
        Condition::integers(Expr::Variable(self.tracked().index), relation, value.expr())
    }

    /// Joins the states that have one case.
    fn collect(&self, states: impl IntoIterator<Item = (Case, State)>) -> Self {
        let mut cases = BTreeMap::<Case, State>::new();
        for (case, state) in states.into_iter().filter(|(_, state)| !state.is_bottom()) {
            self.space().budget.charge(1);
            cases.entry(case).and_modify(|known| *known = known.join(&state)).or_insert(state);
        }
        let mut result = ByElement { bottom: self.bottom.clone(), cases };
        if result.cases.len() > MOST_CASES {
            Limit::Partitions.note();
            let oldest = result.cases.keys().max_by_key(|case| case.len()).map(|case| case[0].0.clone());
            result.drop_marks(|mark| Some(mark) == oldest.as_ref());
        }
        result
    }

    fn drop_marks(&mut self, is_dropped: impl Fn(&Mark) -> bool) {
        let mut states = Vec::from_iter(std::mem::take(&mut self.cases));
        states.iter_mut().for_each(|(case, _)| case.retain(|(mark, _)| !is_dropped(mark)));
        *self = self.collect(states);
    }

    fn change(&mut self, change: impl Fn(&mut State)) {
        self.cases.values_mut().for_each(change);
        self.cases.retain(|_, state| !state.is_bottom());
    }

    fn split(&mut self, mark: Mark, value: &Offset) {
        let mut states = Vec::new();
        for (mut case, state) in std::mem::take(&mut self.cases) {
            case.retain(|(old, _)| *old != mark);
            let accesses =
                Vec::from_iter((0..case.len()).filter(|&at| matches!(case[at].0, Mark::Access(_))));
            if accesses.len() == MOST_ACCESSES {
                case.remove(accesses[0]);
            }
            let orders = self.orders(&state, value);
            for (number, order) in (0..).zip(ORDERS).filter(|&(_, order)| order.allows(orders)) {
                let part = if order == orders {
                    state.clone()
                } else {
                    state.assuming(&self.index_is(order, value))
                };
                states.push((case.iter().cloned().chain([(mark.clone(), number)]).collect(), part));
            }
        }
        *self = self.collect(states);
    }

    /// How `k` can compare with the value.
    fn orders(&self, state: &State, value: &Offset) -> Relation {
        let distance = Offset::from(self.tracked().index).plus(value, -1);
        distance.map_or(Relation::ORDERED, |distance| {
            Relation::between(state.evaluate(&distance.expr()), Interval::ZERO)
        })
    }

    /// What an expression on summaries is for the elements before. Any other dimension in it may stand for
    /// another value at each element.
    fn for_previous(&self, expr: &Expr, state: &State) -> Expr {
        expr.substitute(&|dimension| match self.neighbour(dimension) {
            Some(neighbour) => Expr::Variable(neighbour.previous),
            None => state.evaluate(&Expr::Variable(dimension)).into(),
        })
    }

    /// The dimensions that depend on `k`, in ascending order.
    fn ghosts(&self) -> Vec<Dimension> {
        let tracked = self.tracked();
        let previous = tracked.arrays.values().flatten().map(|neighbour| neighbour.previous);
        let mut ghosts =
            Vec::from_iter(tracked.arrays.keys().copied().chain(previous).chain([tracked.index]));
        ghosts.sort_unstable();
        ghosts
    }

    /// The state in the base domain, without the arrays.
    pub fn scalars(&self) -> State {
        let (ghosts, mut scalars) = (self.ghosts(), self.clone());
        scalars.change(|state| state.forget(&ghosts));
        scalars.cases.values().fold(self.bottom.clone(), |union, state| union.join(state))
    }

    /// Keeps what also holds of the scalars in one of `instances`, each of which is for some one `k`.
    fn instantiate(&mut self, mut instances: Vec<State>) {
        let ghosts = self.ghosts();
        instances.iter_mut().for_each(|instance| instance.forget(&ghosts));
        if instances.len() > MOST_INSTANCES {
            instances =
                vec![instances.iter().fold(self.bottom.clone(), |union, instance| union.join(instance))];
        }
        self.change(|state| {
            *state =
                instances.iter().fold(state.bottom(), |union, instance| union.join(&state.meet(instance)));
        });
    }

    /// Without an index, it is any of the elements.
    fn read(&mut self, element: Dimension, array: Dimension, index: Option<Offset>) {
        let copy = |state: &mut State, source| state.assign(element, &Expr::Variable(source));
        let Some(index) = index.filter(|index| !index.has(element)) else {
            self.change(|state| state.forget(&[element]));
            let mut instances = Vec::from_iter(self.cases.values().cloned());
            instances.iter_mut().for_each(|instance| copy(instance, array));
            return self.instantiate(instances);
        };
        let next = self.neighbour(array).map(|neighbour| (index.moved(1), neighbour.previous));
        let sources = Vec::from_iter([(index, array)].into_iter().chain(next));
        self.change(|state| state.forget(&[element]));
        for (index, source) in sources {
            let mark = Mark::Access(index.clone());
            self.split(mark.clone(), &index);
            let (is_there, mut instances) = (self.index_is(Relation::EQUAL, &index), Vec::new());
            for (case, state) in &mut self.cases {
                // A case that the limit has merged with others still has the element.
                let order =
                    case.iter().find(|entry| entry.0 == mark).map(|entry| ORDERS[usize::from(entry.1)]);
                let mut instance = match order {
                    Some(Relation::EQUAL) => state.clone(),
                    Some(_) => continue,
                    None => state.assuming(&is_there),
                };
                let mut copied = instance.clone();
                copy(&mut copied, source);
                instance = copied.meet(&instance);
                if order.is_some() {
                    *state = instance.clone();
                }
                instances.push(instance);
            }
            self.instantiate(instances);
        }
    }

    /// In elements, if it is linear and at the start of one.
    fn index_at(&self, offset: &Expr, stride: i64) -> Option<Offset> {
        Offset::of(offset, &|part| self.evaluate(part))?.divided(stride)
    }

    /// Returns `None`, with nothing changed, unless the elements and their new values are known.
    fn write(
        &mut self,
        target: Dimension,
        place: &Place,
        bytes: &Expr,
        applies: &Condition,
        written: &Written,
    ) -> Option<()> {
        let (stride, before) = (place.spacing.stride, place.summary()?);
        let first = self.index_at(&place.offset, stride)?;
        let is_one =
            bytes.as_constant().is_some_and(|bytes| bytes.is_within(Interval::new(1, stride.into())));
        let past = if is_one { first.moved(1) } else { first.plus(&self.index_at(bytes, stride)?, 1)? };
        let value = match written {
            Written::Same(value) => value,
            Written::Copied(source) if source.spacing.stride == stride => {
                source.summary().filter(|_| self.index_at(&source.offset, stride).as_ref() == Some(&first))?
            }
            _ => return None,
        };
        let neighbour = self.neighbour(target);
        match neighbour.zip(before.as_variable()).filter(|_| is_one) {
            // What the old value had to do with its two neighbours relates those to each other.
            Some((neighbour, array)) => self.read(neighbour.replaced, array, Some(first.clone())),
            None if is_one => self.split(Mark::Access(first.clone()), &first),
            None => [&first, &past].into_iter().for_each(|end| self.split(Mark::Access(end.clone()), end)),
        }
        let hits = |shift| {
            let sides = [(Relation::AT_LEAST, &first), (Relation::LESS, &past)];
            sides
                .into_iter()
                .fold(applies.clone(), |all, (order, end)| all.and(self.index_is(order, &end.moved(shift))))
        };
        let (this, [hits, hits_previous]) = (self.bottom(), [0, 1].map(hits));
        self.change(|state| {
            if let Some(Neighbour { previous, replaced }) = neighbour {
                let new = if let Written::Same(_) = written {
                    value.clone()
                } else {
                    this.for_previous(value, state)
                };
                state.assign(
                    previous,
                    &Expr::select(hits_previous.clone(), new, this.for_previous(before, state)),
                );
                state.forget(&[replaced]);
            }
            state.assign(target, &Expr::select(hits.clone(), value.clone(), before.clone()));
        });
        Some(())
    }
}

impl Domain for ByElement {
    fn space(&self) -> &Rc<Space> {
        self.bottom.space()
    }

    fn bottom(&self) -> Self {
        self.collect([])
    }

    fn is_bottom(&self) -> bool {
        self.cases.is_empty()
    }

    fn is_within(&self, other: &Self) -> bool {
        self.cases.iter().all(|(case, state)| {
            let covers = [other.cases.get(case), other.cases.get(&Case::new())];
            covers.into_iter().flatten().any(|cover| state.is_within(cover))
        })
    }

    fn join(&self, other: &Self) -> Self {
        self.collect(self.cases.clone().into_iter().chain(other.cases.clone()))
    }

    fn meet(&self, _other: &Self) -> Self {
        self.clone()
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        if self.is_bottom() || newer.is_bottom() {
            return self.join(newer);
        }
        let mut cases = self.cases.clone();
        let is_full =
            cases.len() + newer.cases.keys().filter(|&case| !cases.contains_key(case)).count() > MOST_CASES;
        if is_full || cases.contains_key(&Case::new()) {
            let [mut old, mut new] = [self.clone(), newer.clone()];
            [&mut old, &mut new].into_iter().for_each(|side| side.drop_marks(|_| true));
            return self.collect(
                old.cases
                    .into_iter()
                    .zip(new.cases)
                    .map(|((case, old), new)| (case, old.widen(&new.1, thresholds))),
            );
        }
        for (case, new) in &newer.cases {
            let old = cases.entry(case.clone()).or_insert_with(|| new.clone());
            if !new.is_within(old) {
                *old = old.widen(new, thresholds);
            }
        }
        ByElement { bottom: self.bottom.clone(), cases }
    }

    fn coarsened(&self) -> Self {
        let mut merged = self.clone();
        merged.drop_marks(|_| true);
        merged.change(|state| *state = state.coarsened());
        merged
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        if self.tracked().cursors.contains(&target) {
            self.drop_marks(|mark| matches!(mark, Mark::Access(_)));
            let value = Offset::of(expr, &|part| part.as_constant().unwrap_or(Interval::INTEGERS));
            return value.into_iter().for_each(|value| self.split(Mark::Cursor(target), &value));
        }
        let (this, neighbour) = (self.bottom(), self.neighbour(target));
        self.change(|state| {
            neighbour
                .into_iter()
                .for_each(|neighbour| state.assign(neighbour.previous, &this.for_previous(expr, state)));
            state.assign(target, expr);
        });
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        self.change(|state| state.assume_comparison(comparison));
    }

    fn assume(&mut self, condition: &Condition) {
        self.change(|state| state.assume(condition));
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        let cursors = self.tracked().cursors.clone();
        if dimensions.iter().any(|dimension| cursors.contains(dimension)) {
            let is_dropped =
                |mark: &Mark| !matches!(mark, Mark::Cursor(cursor) if !dimensions.contains(cursor));
            return self.drop_marks(is_dropped);
        }
        let previous = dimensions.iter().filter_map(|&array| Some(self.neighbour(array)?.previous));
        let mut all = Vec::from_iter(dimensions.iter().copied().chain(previous));
        all.sort_unstable();
        self.change(|state| state.forget(&all));
    }

    fn expand(&mut self, summary: Dimension, element: Dimension) {
        self.forget(&[element]);
        if self.tracked().arrays.contains_key(&summary) {
            self.read(element, summary, None);
        } else {
            self.change(|state| state.expand(summary, element));
        }
    }

    fn run_array_step(&mut self, step: &ArrayStep) {
        match &step.effect {
            Effect::Read { place, .. }
                if let Some(array) = step.summarised.as_variable().filter(|_| step.expands) =>
            {
                let index = self.index_at(&place.offset, place.spacing.stride);
                self.read(step.target, array, index);
                self.neighbour(step.target).into_iter().for_each(|stale| self.forget(&[stale.previous]));
            }
            Effect::Write { place, bytes, applies, written }
                if self.write(step.target, place, bytes, applies, written).is_some() => {}
            _ => summarise(self, step),
        }
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.cases.values().map(|state| state.evaluate(expr)).collect()
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        self.scalars().formula(most_terms)
    }

    fn size(&self) -> Size {
        self.cases.values().map(State::size).sum()
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        self.cases.values().any(|state| state.may_contain(coordinates))
    }
}
