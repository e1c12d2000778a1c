//! A component of a vector, over the length of that vector, is at most a little over one.
//!
//! No domain sees that, since it is not linear. But the definitions of the values show it: the length is the root
//! of a sum of squares, of which the component's is one. So the bound is assumed where the quotient is computed.

use super::term::Term;
use super::translate::Translator;
use crate::ir::{BlockId, Exit, Op, Value, ValueId, ValueType};
use crate::numeric::{BinaryOp, Condition, FloatOp, FloatType, Interval, Relation, Sort, Type, UnaryOp};

/// The definitions that are looked at for one quotient.
const FUEL: u32 = 96;
/// More than the relative error of so many roundings of a `float`, and of a few calls of the library.
const RELATIVE_ERROR: f64 = 1.0 / 65_536.0;
/// A square that underflows loses at most half of the least number, so a sum that is not zero is two thirds of it or more.
const RATIO_IN_UNDERFLOW: f64 = 1.25;

/// A little less than the root of the least positive number.
fn least_root(format: FloatType) -> f64 {
    0.99 * format.value(1).sqrt()
}

/// Shows that a length is not much less than one component, unless it is NaN.
#[derive(Clone)]
struct Search<'a> {
    translator: &'a Translator<'a>,
    component: ValueId,
    fuel: u32,
    /// The narrowest format on the way.
    format: FloatType,
    /// The length is zero, or at least the [`least_root`] and near the component even after an underflow.
    is_plain_root: bool,
    /// It tells nothing if one of these is NaN.
    numbers: Vec<ValueId>,
}

impl<'a> Search<'a> {
    fn definition(&mut self, id: ValueId) -> Option<&'a Value> {
        self.fuel = self.fuel.checked_sub(1)?;
        let value = self.translator.definition(id);
        if value.ty == ValueType::Float(FloatType::Single) {
            self.format = FloatType::Single;
        }
        matches!(value.ty, ValueType::Float(format) if !format.is_long()).then_some(value)
    }

    fn is_component(&self, id: ValueId) -> bool {
        self.translator.are_same(self.translator.unsigned_source(id), self.component)
    }

    /// `id` reaches the component, and the result is at least `other` too.
    fn reaches_beside(&mut self, id: ValueId, other: ValueId, is_squared: bool) -> bool {
        let (least, ty) = (self.translator.term(other).range.low(), self.translator.type_of(other, true));
        let reaches = least >= 0 && self.reaches(id, is_squared);
        let is_tiny = ty.sort().number(least) < 10.0 * least_root(FloatType::Single);
        self.is_plain_root &= !reaches || is_squared && self.has_format(other) || !is_squared && !is_tiny;
        reaches
    }

    fn has_format(&self, id: ValueId) -> bool {
        self.translator.definition(id).ty == ValueType::Float(self.format)
    }

    /// The value is at least the magnitude of the component, or with `is_squared` at least its square.
    fn reaches(&mut self, id: ValueId, is_squared: bool) -> bool {
        let Some(value) = self.definition(id) else { return false };
        let (translator, operands) = (self.translator, &value.operands[..]);
        let is_own_square = is_squared && operands.iter().take(2).all(|&factor| self.is_component(factor));
        match value.op {
            Op::Float(FloatOp::Multiply) | Op::MultiplyAdd
                if is_own_square && translator.are_same(operands[0], operands[1]) =>
            {
                self.is_plain_root &= self.has_format(id);
                operands.get(2).is_none_or(|&added| translator.term(added).range.low() >= 0)
            }
            Op::MultiplyAdd if translator.are_same(operands[0], operands[1]) => {
                let reaches = self.reaches(operands[2], is_squared);
                self.is_plain_root &= is_squared && self.has_format(id);
                reaches
            }
            Op::ConvertFloat => self.reaches(operands[0], is_squared),
            Op::SquareRoot => !is_squared && self.reaches(operands[0], true),
            Op::Float(FloatOp::Hypotenuse) => {
                self.is_plain_root = false;
                !is_squared
                    && operands.iter().any(|&side| self.is_component(side) || self.reaches(side, false))
            }
            Op::Float(FloatOp::Power) => {
                self.is_plain_root = false;
                is_squared
                    && translator.constant_number(operands[1]) == Some(2.0)
                    && self.is_component(operands[0])
            }
            Op::Float(op @ (FloatOp::Add | FloatOp::Max)) => [0, 1].into_iter().any(|side| {
                let reaches = self.reaches_beside(operands[side], operands[1 - side], is_squared);
                self.numbers.extend((reaches && op == FloatOp::Max).then_some(operands[side]));
                reaches
            }),
            _ => translator.raised_value(id).is_some_and(|(raised, least)| {
                self.numbers.push(raised);
                self.reaches_beside(raised, least, is_squared)
            }),
        }
    }
}

/// A component times `scale` over `length`.
struct Normalisation<'a> {
    length: ValueId,
    /// The result is zero unless the length is at least this.
    least_length: Option<f64>,
    scale: Option<ValueId>,
    /// The component times the scale, if that is computed first.
    scaled: Option<ValueId>,
    search: Search<'a>,
}

/// `tested if_constant threshold ? constant : otherwise`
struct Guarded {
    tested: ValueId,
    if_constant: Relation,
    threshold: f64,
    constant: ValueId,
    otherwise: ValueId,
}

impl<'f> Translator<'f> {
    fn definition(&self, id: ValueId) -> &'f Value {
        &self.function.values[self.usage.roots[id]]
    }

    fn constant_number(&self, id: ValueId) -> Option<f64> {
        Some(self.type_of(id, true).sort().number(self.term(id).range.as_point()?))
    }

    /// The value whose magnitude this one has.
    fn unsigned_source(&self, mut id: ValueId) -> ValueId {
        for _ in 0..8 {
            let value = self.definition(id);
            let widens = value.op == Op::ConvertFloat
                && self.definition(value.operands[0]).ty == ValueType::Float(FloatType::Single);
            if widens || matches!(value.op, Op::FloatNegate | Op::Abs) {
                id = value.operands[0];
            }
        }
        id
    }

    /// For a value that is one of two: the test, and the values if it holds and if not.
    fn alternatives(&self, id: ValueId) -> Option<(ValueId, [ValueId; 2])> {
        if let Value { op: Op::Select, operands, .. } = self.definition(id) {
            return Some((operands[0], [operands[1], operands[2]]));
        }
        let (cfg, blocks, id) = (self.cfg?, &self.function.blocks, self.usage.roots[id]);
        let above = std::iter::successors(Some(self.block), |&block| Some(cfg.immediate_dominator[block]));
        let place = |block: BlockId| Some((block, blocks[block].parameters.iter().position(|&at| at == id)?));
        let (join, position) = above.take(16).find_map(place)?;
        let fork = &blocks[cfg.immediate_dominator[join]];
        let passed = |side: usize| {
            let edge = &fork.edges[side];
            let edge = match &blocks[edge.target].edges[..] {
                _ if edge.target == join => edge,
                [next] if next.target == join && cfg.predecessors[edge.target].len() == 1 => next,
                _ => return None,
            };
            Some(edge.arguments[position])
        };
        let Exit::Branch(test) = fork.exit else { return None };
        (cfg.predecessors[join].len() == 2 && !cfg.is_loop_head(join)).then_some(())?;
        Some((test, [passed(0)?, passed(1)?]))
    }

    /// For a value that is a constant in one of its two cases.
    fn guarded_value(&self, id: ValueId) -> Option<Guarded> {
        let (test, arms) = self.alternatives(id)?;
        let Value { op: Op::Compare { relation, .. }, operands, .. } = self.definition(test) else {
            return None;
        };
        let is_constant = |&id: &ValueId| self.constant_number(id).is_some();
        let (arm, side) = (arms.iter().position(is_constant)?, operands.iter().position(is_constant)?);
        let relation = if side == 1 { *relation } else { relation.mirrored() };
        Some(Guarded {
            tested: operands[1 - side],
            threshold: self.constant_number(operands[side])?,
            if_constant: if arm == 0 { relation } else { !relation },
            constant: arms[arm],
            otherwise: arms[1 - arm],
        })
    }

    /// For a value in whose place a constant is taken only if that is no less: the two.
    fn raised_value(&self, id: ValueId) -> Option<(ValueId, ValueId)> {
        let Guarded { tested, threshold, if_constant, constant, otherwise } = self.guarded_value(id)?;
        (self.are_same(tested, otherwise)
            && !if_constant.allows(Relation::GREATER)
            && threshold <= self.constant_number(constant)?)
        .then_some((otherwise, constant))
    }

    /// For `length > least ? c / length : 0`, with a test of the length or of its square: the quotient, and `least`.
    fn guarded_quotient(&self, id: ValueId) -> Option<(ValueId, f64)> {
        let Guarded { tested, threshold, if_constant, constant, otherwise } = self.guarded_value(id)?;
        let [scale, length] = self.operands_of(otherwise, FloatOp::Divide)?;
        let is_positive = if threshold > 0.0 {
            if_constant.allows(Relation::LESS)
        } else {
            threshold == 0.0 && if_constant.allows(Relation::EQUAL)
        };
        (is_positive && self.constant_number(constant) == Some(0.0)).then_some(())?;
        self.constant_number(scale)?;
        match self.radicand(length) {
            _ if self.are_same(tested, length) => Some((otherwise, threshold)),
            Some(square) if self.are_same(tested, square) => Some((otherwise, 0.99 * threshold.sqrt())),
            _ => None,
        }
    }

    fn radicand(&self, id: ValueId) -> Option<ValueId> {
        let value = self.definition(id);
        (value.op == Op::SquareRoot).then(|| value.operands[0])
    }

    /// Behind a test of its square, the length is not computed on every path.
    fn length_of(&self, found: &Normalisation, format: FloatType) -> Term {
        match found.least_length.and_then(|_| self.radicand(found.length)) {
            Some(square) => self.term(square).unary(UnaryOp::SquareRoot(format)),
            None => self.term(found.length),
        }
    }

    /// The operands, if the value is the result of `op`.
    fn operands_of(&self, id: ValueId, op: FloatOp) -> Option<[ValueId; 2]> {
        let value = self.definition(id);
        (value.op == Op::Float(op)).then(|| [value.operands[0], value.operands[1]])
    }

    /// Recognises `x / length`, `(x * c) / length` and `x * (c / length)`.
    fn normalisation(&self, id: ValueId) -> Option<Normalisation<'_>> {
        let found = |component, length, scale, scaled| {
            let mut search = Search {
                translator: self,
                component: self.unsigned_source(component),
                fuel: FUEL,
                format: FloatType::Double,
                is_plain_root: true,
                numbers: Vec::new(),
            };
            search.reaches(length, false).then_some(Normalisation {
                length,
                least_length: None,
                scale,
                scaled,
                search,
            })
        };
        let factors =
            |id| self.operands_of(id, FloatOp::Multiply).into_iter().flat_map(|[a, b]| [(a, b), (b, a)]);
        if let Some([dividend, length]) = self.operands_of(id, FloatOp::Divide) {
            return found(dividend, length, None, None).or_else(|| {
                factors(dividend)
                    .find_map(|(component, scale)| found(component, length, Some(scale), Some(dividend)))
            });
        }
        factors(id).find_map(|(component, factor)| {
            let factor = self.unsigned_source(factor);
            let (quotient, least_length) = self.guarded_quotient(factor).unzip();
            let [scale, length] = self.operands_of(quotient.unwrap_or(factor), FloatOp::Divide)?;
            Some(Normalisation { least_length, ..found(component, length, Some(scale), None)? })
        })
    }

    /// A bound on the magnitude of the result, and the cases in which there is none.
    fn bound_of(&self, found: &Normalisation, format: FloatType) -> (Term, Condition) {
        let (search, sort) = (&found.search, Sort::Float(format));
        let constant = |number: f64| Term::constant(format.nearest(number));
        let apply = |left: Term, op, right| left.binary(BinaryOp::Float(format, op), right);
        let is_infinite = |term: Term| {
            term.unary(UnaryOp::Abs).compare(
                sort,
                Relation::EQUAL,
                &Term::constant(Interval::point(format.infinity())),
            )
        };
        let length = self.length_of(found, format);
        let mut unbounded = match found.least_length {
            Some(_) => Condition::False,
            None => length.compare(sort, Relation::EQUAL, &Term::integer(0)),
        };
        for &number in &search.numbers {
            let is_nan = self.term(number).compare(
                self.type_of(number, true).sort(),
                Relation::UNORDERED,
                &Term::integer(0),
            );
            unbounded = unbounded.or(is_nan);
        }
        // |x| <= (length + shortfall) (1 + error), where the shortfall is what underflow can take from the root.
        let least = if search.is_plain_root { least_root(search.format) } else { format.value(1) };
        let length = apply(length, FloatOp::Max, constant(least.max(found.least_length.unwrap_or(0.0))));
        let shortfall = apply(constant(8.0 * least_root(search.format)), FloatOp::Divide, length.clone());
        let mut bound = apply(shortfall, FloatOp::Add, constant(1.0 + RELATIVE_ERROR));
        if search.is_plain_root {
            bound = apply(bound, FloatOp::Min, constant(RATIO_IN_UNDERFLOW));
        }
        if let Some(scale) = found.scale.map(|scale| self.term(scale).unary(UnaryOp::Abs)) {
            // The first of the two operations can overflow, or gain the least number by underflow.
            let first = found
                .scaled
                .map_or_else(|| apply(scale.clone(), FloatOp::Divide, length.clone()), |id| self.term(id));
            unbounded = unbounded.or(is_infinite(first));
            let greatest = format.value(format.infinity() - 1);
            let gain = apply(constant(format.value(2)), FloatOp::Divide, length);
            let gain = apply(gain, FloatOp::Add, constant(greatest * format.value(1)));
            bound = apply(apply(bound, FloatOp::Multiply, scale), FloatOp::Add, gain);
        }
        (bound, unbounded)
    }

    /// That one of the operands is not finite.
    fn may_give_nan(&self, found: &Normalisation, format: FloatType) -> Condition {
        let typed = |id| (self.term(id), self.type_of(id, true));
        let others = [found.search.component].into_iter().chain(found.scale).map(typed);
        others.chain([(self.length_of(found, format), Type::Float(format))]).fold(
            Condition::False,
            |any, (term, ty)| {
                let infinity = Term::constant(Interval::point(ty.range().high()));
                any.or(term.unary(UnaryOp::Abs).compare(ty.sort(), !Relation::LESS, &infinity))
            },
        )
    }

    /// Defines the result of a product or a quotient, and bounds it, if it normalises a component. Else gives it back.
    pub fn bound_if_normalised(&mut self, id: ValueId, format: FloatType, result: Term) -> Option<Term> {
        let found = self.cfg.filter(|_| !format.is_long()).and_then(|_| self.normalisation(id));
        let found = found.filter(|found| self.definition(found.length).ty == ValueType::Float(format));
        let Some(found) = found else { return Some(result) };
        let ((bound, unbounded), may_be_nan) =
            (self.bound_of(&found, format), self.may_give_nan(&found, format));
        self.define_register(id, result);
        let has = |relation| self.term(id).unary(UnaryOp::Abs).compare(Sort::Float(format), relation, &bound);
        self.assume(&has(Relation::AT_MOST).or(unbounded).or(may_be_nan.and(has(Relation::UNORDERED))));
        None
    }
}
