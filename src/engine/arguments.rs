//! The values that callers pass, from which the analysis of a function with known callers starts.

use crate::domains::{Domain, State};
use crate::ir::{BlockId, Emitter, Function, ValueId, ValueType};
use crate::numeric::{Expr, IntType, Interval, Relation};

/// The negative values, zero, the positive values and NaN, apart. That keeps a divisor from zero.
#[derive(Clone, Copy, Debug)]
pub struct Signs([Interval; 4]);

impl Signs {
    pub fn of(argument: &Expr, state: &State) -> Self {
        let all = state.evaluate(argument);
        let signs = [Interval::at_most(-1), Interval::ZERO, Interval::at_least(1), Interval::NAN];
        Signs(signs.map(|sign| {
            if all.is_within(sign) || !all.overlaps(sign) {
                all.meet(sign)
            } else {
                state.values_within(argument, sign).meet(all)
            }
        }))
    }

    pub fn join_each(ours: Vec<Signs>, theirs: Vec<Signs>) -> Vec<Signs> {
        ours.into_iter()
            .zip(theirs)
            .map(|(a, b)| Signs([0, 1, 2, 3].map(|sign| a.0[sign].join(b.0[sign]))))
            .collect()
    }
}

/// How a function is called.
#[derive(Clone)]
pub enum Start {
    Never,
    /// With fewer than the function has, the others can be anything.
    With(Vec<Signs>),
}

impl Start {
    pub const ANY: Start = Start::With(Vec::new());

    pub fn join(self, other: Start) -> Self {
        match (self, other) {
            (Start::Never, only) | (only, Start::Never) => only,
            (Start::With(ours), Start::With(theirs)) => Start::With(Signs::join_each(ours, theirs)),
        }
    }

    /// Limits the arguments of the function.
    pub fn impose(&self, function: &mut Function) {
        let (arguments, mut emit) = (function.arguments.clone(), Emitter::new(function));
        let is_called = emit.truth(matches!(self, Start::With(_)));
        emit.assume(is_called);
        let passed = if let Start::With(passed) = self { &passed[..] } else { &[] };
        emit.rewrite(BlockId::ENTRY, |emit, id| {
            match arguments.iter().zip(passed).find(|pair| *pair.0 == id) {
                Some((_, signs)) => limit(emit, id, signs),
                None => emit.body.push(id),
            }
        });
    }
}

fn limit(emit: &mut Emitter, argument: ValueId, Signs(signs): &Signs) {
    let ty = emit.function.values[argument].ty;
    let range = match ty {
        ValueType::Int(bits) => IntType { bits, signed: bits > 1 }.range(),
        ValueType::Float(format) => format.range(),
        _ => Interval::EMPTY,
    };
    // A domain may give values beyond the type, which as constants would wrap.
    let mut pieces = Interval::union(signs[..3].iter().map(|values| values.meet(range)));
    pieces.extend(signs[3].overlaps(range).then_some(Interval::NAN));
    let is_everything =
        pieces.contains(&range.numbers()) && pieces.contains(&Interval::NAN) == range.has_nan();
    let is_telling = !is_everything && pieces.iter().all(|piece| piece.is_bounded());
    if is_telling && !pieces.is_empty() {
        let values = emit.one_of_pieces(&pieces, ty);
        return emit.redefine(argument, values);
    }
    emit.body.push(argument);
    // The numbers of objects are positive.
    if ty == ValueType::Pointer && signs[..2].iter().all(|values| values.is_empty()) {
        let null = emit.null();
        let is_present = emit.compare(argument, Relation::DIFFERENT, null);
        emit.assume(is_present);
    }
}
