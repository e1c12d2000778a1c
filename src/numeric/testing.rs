//! For property tests: random expressions, and their concrete evaluation on the machine.
//! Nothing here uses interval arithmetic.

use std::rc::Rc;

use fastrand::Rng;

use super::*;
use crate::budget::Limits;

#[derive(Clone, Copy, Debug)]
pub enum Number {
    Int(i128),
    Float(FloatType, f64),
}

pub type Point = Vec<Number>;

impl Number {
    pub fn as_interval(self) -> Interval {
        match self {
            Number::Int(value) => Interval::point(value),
            Number::Float(format, value) => format.nearest(value),
        }
    }

    pub fn is_in(self, values: Interval) -> bool {
        match self {
            Number::Int(value) => values.contains(value),
            Number::Float(..) => self.as_interval().is_within(values),
        }
    }

    fn int(self) -> i128 {
        if let Number::Int(value) = self { value } else { panic!("{self:?} is no integer") }
    }

    fn float(self) -> f64 {
        if let Number::Float(_, value) = self { value } else { panic!("{self:?} is no float") }
    }
}

const FLOAT_EDGES: [f64; 16] = [
    0.0,
    5e-324,
    1e-310,
    1e-45,
    1e-40,
    0.1,
    0.5,
    1.0,
    1.5,
    3.0,
    16777217.0,
    2147483648.0,
    1e17,
    3.4028234e38,
    f64::MAX,
    f64::INFINITY,
];

/// A value of `ty`, more often than not at an edge.
pub fn random_number(random: &mut Rng, ty: Type) -> Number {
    match ty {
        Type::Int(ty) => {
            let (low, high) = (ty.range().low().max(2 - INFINITY), ty.range().high().min(INFINITY - 2));
            let near = [low, high, 0, 0, high / 2, random.i128(low..=high), random.i128(-300..300)]
                [random.usize(..7)];
            Number::Int(near.saturating_add(random.i128(-2..=2)).clamp(low, high))
        }
        Type::Float(format) => {
            let magnitude = match random.u8(..20) {
                0 => f64::NAN,
                1..8 => (random.f64() * 80.0).round() / 8.0,
                8..10 => random.f64() * 10.0,
                _ => FLOAT_EDGES[random.usize(..FLOAT_EDGES.len())],
            };
            rounded(format, if random.bool() { -magnitude } else { magnitude })
        }
    }
}

fn rounded(format: FloatType, value: f64) -> Number {
    Number::Float(format, if format == FloatType::Single { f64::from(value as f32) } else { value })
}

/// A space, with the points that tests look at: all of them if there are few.
pub struct World {
    pub space: Rc<Space>,
    pub random: Rng,
    /// Mostly sums, small multiples and bounds, which relational domains can follow.
    pub prefers_linear: bool,
}

impl World {
    pub fn new(types: &[Type], seed: u64) -> Self {
        let (first, second) = (Dimension(0), Dimension(types.len() as u32 - 1));
        let is_zero = |left| Comparison {
            sort: types[0].sort(),
            left,
            relation: Relation::EQUAL,
            right: Expr::integer(0),
        };
        let difference = if let Type::Float(_) = types[0] { None } else { Some(BinaryOp::Subtract) };
        let difference = difference.map(|op| Expr::binary(op, Expr::Variable(first), Expr::Variable(second)));
        let by_sign = |dimension: Dimension| {
            let range = types[dimension.index()].range();
            let ranges =
                vec![range.meet(Interval::at_most(0)), range.meet(Interval::at_least(1).with_nan(true))];
            CaseSplit { dimension, ranges, is_history: dimension == second }
        };
        let zero_divisors = [Expr::Variable(first)].into_iter().chain(difference).map(is_zero).collect();
        let state = [first, second]
            .map(|dimension| super::StateVariable { dimension, scale: 1.0, width: 2.0, is_fixed: false })
            .to_vec();
        let hints = Hints {
            zero_divisors,
            divisor_inputs: (0..types.len()).collect(),
            case_splits: vec![by_sign(first), by_sign(second)],
            state,
            ..Hints::default()
        };
        World {
            space: Space::with_hints(types.to_vec(), hints, Limits::NONE),
            random: Rng::with_seed(seed),
            prefers_linear: false,
        }
    }

    /// Three integers of three bits: 512 points.
    pub fn tiny(seed: u64) -> Self {
        World::new(&[IntType::signed(3), IntType::unsigned(3), IntType::signed(3)].map(Type::Int), seed)
    }

    pub fn wide(seed: u64) -> Self {
        let types = [
            IntType::signed(32),
            IntType::unsigned(64),
            IntType::signed(128),
            IntType::unsigned(8),
            IntType::unsigned(200),
        ];
        World::new(&types.map(Type::Int), seed)
    }

    pub fn floats(seed: u64) -> Self {
        let (single, double) = (Type::Float(FloatType::Single), Type::Float(FloatType::Double));
        World::new(&[double, single, Type::Int(IntType::signed(32)), double, single], seed)
    }

    pub fn all_points(&self) -> Vec<Point> {
        self.space.dimensions().fold(vec![Vec::new()], |points, dimension| {
            let range = self.space.range(dimension);
            let extend = |point: Point| {
                (range.low()..=range.high()).map(move |value| [&point[..], &[Number::Int(value)]].concat())
            };
            points.into_iter().flat_map(extend).collect()
        })
    }

    pub fn point(&mut self) -> Point {
        self.space
            .dimensions()
            .map(|dimension| random_number(&mut self.random, self.space.type_of(dimension)))
            .collect()
    }

    pub fn dimension(&mut self) -> Dimension {
        Dimension(self.random.u32(..self.space.dimensions().len() as u32))
    }

    pub fn interval(&mut self, ty: Type) -> Interval {
        (0..2).map(|_| random_number(&mut self.random, ty).as_interval()).collect()
    }

    pub fn sides(&mut self) -> Vec<(Dimension, Interval)> {
        let constrained: Vec<_> = self.space.dimensions().filter(|_| self.random.u8(..4) > 0).collect();
        constrained
            .into_iter()
            .map(|dimension| (dimension, self.interval(self.space.type_of(dimension))))
            .collect()
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// An expression whose values are of the type of `target`.
    pub fn value_for(&mut self, target: Dimension, depth: u32) -> Expr {
        match self.space.type_of(target) {
            Type::Int(ty) => {
                let confine = self.pick(&[UnaryOp::Wrap, UnaryOp::Wrap, UnaryOp::Saturate, UnaryOp::Within]);
                Expr::unary(confine(ty), self.expr(Sort::Integer, depth))
            }
            Type::Float(format) => self.expr(Sort::Float(format), depth),
        }
    }

    fn leaf(&mut self, sort: Sort) -> Expr {
        let candidates: Vec<_> = self
            .space
            .dimensions()
            .filter(|&dimension| self.space.type_of(dimension).sort() == sort)
            .collect();
        let dimension = self.pick(&candidates);
        let ty = self.space.type_of(dimension);
        match self.random.u8(..10) {
            0..6 => Expr::Variable(dimension),
            6 => self.interval(ty).into(),
            _ => random_number(&mut self.random, ty).as_interval().into(),
        }
    }

    fn sort(&mut self) -> Sort {
        let dimension = self.dimension();
        self.space.type_of(dimension).sort()
    }

    pub fn expr(&mut self, sort: Sort, depth: u32) -> Expr {
        let Some(below) = depth.checked_sub(1).filter(|_| self.random.u8(..6) > 0) else {
            return self.leaf(sort);
        };
        let is_linear = self.prefers_linear && self.random.u8(..5) > 0;
        let other = self.sort();
        match (sort, other, if is_linear { 9 } else { self.random.u8(..10) }) {
            (_, _, 0) => Expr::select(self.condition(below), self.expr(sort, below), self.expr(sort, below)),
            (_, _, 1) => Expr::unary(self.pick(&[UnaryOp::Negate, UnaryOp::Abs]), self.expr(sort, below)),
            (Sort::Integer, Sort::Float(from), 2 | 3) => Expr::unary(
                self.pick(&[UnaryOp::ToInteger(from), UnaryOp::ToBits(from)]),
                self.expr(other, below),
            ),
            (Sort::Float(to), Sort::Float(from), 2) => {
                Expr::unary(UnaryOp::Convert { from, to }, self.expr(other, below))
            }
            (Sort::Float(to), Sort::Integer, 2 | 3) => Expr::unary(
                self.pick(&[UnaryOp::FromInteger(to), UnaryOp::FromBits(to)]),
                self.expr(other, below),
            ),
            (Sort::Integer, _, 2 | 3) => {
                let ty = IntType { bits: self.pick(&[1, 2, 3, 8, 32, 64]), signed: self.random.bool() };
                Expr::unary(UnaryOp::Wrap(ty), self.expr(sort, below))
            }
            (Sort::Float(format), _, 3) => {
                let rounding = self.pick(&[
                    Rounding::Down,
                    Rounding::Up,
                    Rounding::TowardZero,
                    Rounding::NearestAway,
                    Rounding::NearestEven,
                ]);
                let name = self.pick(&["sin", "cos", "exp", "log"]);
                let monotone = UnaryOp::Monotone(format, self.pick(&Vec::from_iter(Monotone::all())));
                let elementary = UnaryOp::Elementary(format, Elementary::named(name).unwrap());
                Expr::unary(
                    self.pick(&[
                        UnaryOp::SquareRoot(format),
                        UnaryOp::Round(format, rounding),
                        elementary,
                        monotone,
                    ]),
                    self.expr(sort, below),
                )
            }
            (Sort::Float(format), _, 4) => {
                Expr::multiply_add(format, std::array::from_fn(|_| self.expr(sort, below)))
            }
            (Sort::Float(format), ..) => {
                use FloatOp::*;
                let op = self.pick(
                    &[Add, Subtract, Multiply, Divide, Remainder, Min, Max, CopySign, Power, Hypotenuse]
                        [..if is_linear { 3 } else { 10 }],
                );
                Expr::binary(BinaryOp::Float(format, op), self.expr(sort, below), self.expr(sort, below))
            }
            (Sort::Integer, ..) => {
                use BinaryOp::*;
                let ops = [
                    Add, Subtract, Add, Multiply, Divide, Remainder, ShiftRight, ShiftLeft, And, Or, Xor, Min,
                ];
                let op = self.pick(&ops[..if is_linear { 7 } else { 12 }]);
                let by_constant = matches!(op, ShiftLeft | ShiftRight) && self.random.bool()
                    || is_linear && !matches!(op, Add | Subtract);
                let right =
                    if by_constant { Expr::integer(self.random.i128(-2..6)) } else { self.expr(sort, below) };
                Expr::binary(op, self.expr(sort, below), right)
            }
        }
    }

    pub fn condition(&mut self, depth: u32) -> Condition {
        match (depth.checked_sub(1), self.random.u8(..8)) {
            (Some(below), 0) => self.condition(below).and(self.condition(below)),
            (Some(below), 1) => self.condition(below).or(self.condition(below)),
            _ => {
                let sort = self.sort();
                let relation = Relation::from_bits(if sort == Sort::Integer {
                    self.random.u8(1..7)
                } else {
                    self.random.u8(1..15)
                });
                Condition::compare(
                    sort,
                    self.expr(sort, depth),
                    relation,
                    self.expr(sort, depth.saturating_sub(1)),
                )
            }
        }
    }

    /// One value of `expr`, or `None` if the choices made give none that fits an `i128`.
    pub fn evaluate(&mut self, expr: &Expr, sort: Sort, point: &Point) -> Option<Number> {
        Some(match expr {
            Expr::Constant(values) => self.choose(**values, sort)?,
            Expr::Variable(dimension) => point[dimension.index()],
            Expr::Unary(op, operand) => unary(*op, self.evaluate(operand, op.operand_sort(sort), point)?)?,
            Expr::Binary(op, operands) => {
                let (left, right) =
                    (self.evaluate(&operands[0], sort, point)?, self.evaluate(&operands[1], sort, point)?);
                match *op {
                    BinaryOp::Float(format, op) => float_binary(format, op, left.float(), right.float()),
                    op => Number::Int(
                        integer_binary(op, left.int(), right.int()).filter(|value| *value != i128::MIN)?,
                    ),
                }
            }
            Expr::MultiplyAdd(format, operands) => {
                let [a, b, c] =
                    [0, 1, 2].map(|at| self.evaluate(&operands[at], sort, point).map(Number::float));
                match (format, self.random.bool()) {
                    (FloatType::Single, true) => {
                        rounded(*format, (a? as f32).mul_add(b? as f32, c? as f32).into())
                    }
                    (FloatType::Double, true) => rounded(*format, a?.mul_add(b?, c?)),
                    _ => float_binary(
                        *format,
                        FloatOp::Add,
                        float_binary(*format, FloatOp::Multiply, a?, b?).float(),
                        c?,
                    ),
                }
            }
            Expr::Select(select) => {
                let arm = usize::from(!self.holds(&select.0, point)?);
                self.evaluate(&select.1[arm], sort, point)?
            }
        })
    }

    fn choose(&mut self, values: Interval, sort: Sort) -> Option<Number> {
        let ordinal = (values.has_numbers() && (!values.has_nan() || self.random.bool())).then(|| {
            let inner = self.random.i128(values.low()..=values.high());
            self.pick(&[values.low(), values.high(), inner])
        });
        match (sort, ordinal) {
            (Sort::Integer, _) => ordinal.filter(|value| value.abs() != INFINITY).map(Number::Int),
            (Sort::Float(format), None) => values.has_nan().then_some(Number::Float(format, f64::NAN)),
            (Sort::Float(format), Some(0)) => Some(Number::Float(format, self.pick(&[0.0, -0.0]))),
            (Sort::Float(format), Some(ordinal)) => Some(Number::Float(format, format.value(ordinal))),
        }
    }

    /// One outcome of `condition`.
    pub fn holds(&mut self, condition: &Condition, point: &Point) -> Option<bool> {
        Some(match condition {
            Condition::True => true,
            Condition::False => false,
            Condition::Unknown => self.random.bool(),
            Condition::And(parts) => self.holds(&parts[0], point)? & self.holds(&parts[1], point)?,
            Condition::Or(parts) => self.holds(&parts[0], point)? | self.holds(&parts[1], point)?,
            Condition::Compare(comparison) => {
                let Comparison { sort, left, relation, right } = &**comparison;
                let order = match (self.evaluate(left, *sort, point)?, self.evaluate(right, *sort, point)?) {
                    (Number::Int(left), right) => left.partial_cmp(&right.int()),
                    (left, right) => left.float().partial_cmp(&right.float()),
                };
                let outcomes = [Relation::LESS, Relation::EQUAL, Relation::GREATER];
                relation
                    .allows(order.map_or(Relation::UNORDERED, |order| outcomes[(order as i8 + 1) as usize]))
            }
        })
    }
}

fn unary(op: UnaryOp, operand: Number) -> Option<Number> {
    Some(match (op, operand) {
        (UnaryOp::Negate, Number::Int(value)) => Number::Int(-value),
        (UnaryOp::Abs, Number::Int(value)) => Number::Int(value.abs()),
        (UnaryOp::Negate, Number::Float(format, value)) => Number::Float(format, -value),
        (UnaryOp::Abs, Number::Float(format, value)) => Number::Float(format, value.abs()),
        (UnaryOp::Wrap(ty), _) if ty.bits < 128 => {
            let (shifted, spare) = (operand.int() << (128 - ty.bits), 128 - ty.bits);
            Number::Int(if ty.signed { shifted >> spare } else { (shifted as u128 >> spare) as i128 })
        }
        (UnaryOp::Wrap(ty) | UnaryOp::Within(ty), _) => {
            Some(operand).filter(|operand| operand.is_in(ty.range()))?
        }
        (UnaryOp::Saturate(ty), _) => Number::Int(operand.int().clamp(ty.range().low(), ty.range().high())),
        (UnaryOp::SquareRoot(format @ FloatType::Single), _) => {
            rounded(format, (operand.float() as f32).sqrt().into())
        }
        (UnaryOp::SquareRoot(format), _) => rounded(format, operand.float().sqrt()),
        (UnaryOp::Elementary(format, function), _) => rounded(format, function.at(operand.float())),
        (UnaryOp::Monotone(format, function), _) => rounded(format, function.at(operand.float())),
        (UnaryOp::ToBits(FloatType::Single), _) => {
            Number::Int(((operand.float() as f32).to_bits() as i32).into())
        }
        (UnaryOp::ToBits(_), _) => Number::Int((operand.float().to_bits() as i64).into()),
        (UnaryOp::FromBits(format @ FloatType::Single), _) => {
            rounded(format, f32::from_bits(i32::try_from(operand.int()).ok()? as u32).into())
        }
        (UnaryOp::FromBits(format), _) => {
            rounded(format, f64::from_bits(i64::try_from(operand.int()).ok()? as u64))
        }
        (UnaryOp::Round(format, rounding), _) => rounded(format, rounding.apply(operand.float())),
        (UnaryOp::Convert { to, .. }, _) => rounded(to, operand.float()),
        (UnaryOp::FromInteger(format @ FloatType::Single), _) => {
            rounded(format, (operand.int() as f32).into())
        }
        (UnaryOp::FromInteger(format), _) => rounded(format, operand.int() as f64),
        (UnaryOp::ToInteger(_), _) if operand.float().abs() > 1e38 => return None,
        (UnaryOp::ToInteger(_), _) => Number::Int(operand.float() as i128),
    })
}

fn integer_binary(op: BinaryOp, left: i128, right: i128) -> Option<i128> {
    match op {
        BinaryOp::Add => left.checked_add(right),
        BinaryOp::Subtract => left.checked_sub(right),
        BinaryOp::Multiply => left.checked_mul(right),
        BinaryOp::Divide => left.checked_div(right),
        BinaryOp::Remainder => left.checked_rem(right),
        BinaryOp::ShiftLeft => left.checked_mul(2i128.checked_pow(right.try_into().ok()?)?),
        BinaryOp::ShiftRight => (right >= 0).then(|| left >> right.min(127)),
        BinaryOp::And => Some(left & right),
        BinaryOp::Or => Some(left | right),
        BinaryOp::Xor => Some(left ^ right),
        BinaryOp::Min => Some(left.min(right)),
        BinaryOp::Float(..) => None,
    }
}

fn float_binary(format: FloatType, op: FloatOp, left: f64, right: f64) -> Number {
    macro_rules! in_format {
        ($left:expr, $right:expr) => {
            match op {
                FloatOp::Add => $left + $right,
                FloatOp::Subtract => $left - $right,
                FloatOp::Multiply => $left * $right,
                FloatOp::Divide => $left / $right,
                FloatOp::Remainder | FloatOp::Modulus => $left % $right,
                FloatOp::Power => $left.powf($right),
                FloatOp::Hypotenuse => $left.hypot($right),
                FloatOp::Min => $left.min($right),
                FloatOp::Max => $left.max($right),
                FloatOp::CopySign => $left.copysign($right),
            }
        };
    }
    let result = if format == FloatType::Single {
        in_format!(left as f32, right as f32).into()
    } else {
        in_format!(left, right)
    };
    Number::Float(format, result)
}
