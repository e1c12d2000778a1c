//! Convex polyhedra (Cousot and Halbwachs), by their generators, in exact arithmetic.
//!
//! A vector starts with a denominator: positive for a vertex, and zero for a ray or a line.

use std::rc::Rc;

use dashu_base::{Abs, Gcd};

use super::Shape;
use super::cone::{Cone, Vector, dot};
use super::packs::maximum_in;
use crate::domains::Domain;
use crate::domains::intervals::Intervals;
use crate::numeric::linear::{Constraint, Integer, LinearForm, Rational, Sum, is_positive};
use crate::numeric::{Dimension, Sort, Space};

/// Larger bounds stay in the box alone. Those of the types would give each pack 2^n vertices.
const LARGEST_INTEGER_BOUND: i128 = 1 << 30;
const LARGEST_FLOAT_BOUND: i128 = 1 << 100;
/// Bounds are rounded up to a multiple of its inverse, which keeps the numbers short.
const FINEST_STEP: i128 = 1 << 80;

pub struct Polyhedron {
    space: Rc<Space>,
    dimensions: Vec<Dimension>,
    generators: Cone,
}

/// The numbers times the least positive integer that makes them whole, and that integer.
fn whole(numbers: &[Rational]) -> (Vector, Integer) {
    let multiple = numbers.iter().fold(Integer::ONE, |multiple, number| {
        let denominator = Integer::from(number.denominator().clone());
        if denominator.is_one() {
            multiple
        } else {
            &denominator / Integer::from((&multiple).gcd(&denominator)) * multiple
        }
    });
    (numbers.iter().map(|number| number.numerator() * &multiple / number.denominator()).collect(), multiple)
}

/// `constant + sum`, as a vector over `dimensions` and its denominator.
fn affine(dimensions: &[Dimension], constant: &Rational, sum: &Sum) -> (Vector, Integer) {
    let coefficients =
        dimensions.iter().map(|&dimension| sum.coefficient(dimension).cloned().unwrap_or_default());
    whole(&[constant.clone()].into_iter().chain(coefficients).collect::<Vec<_>>())
}

fn shortened(bound: &Rational) -> Rational {
    let step = Rational::from(FINEST_STEP);
    if Integer::from(bound.denominator().clone()) > FINEST_STEP.into() {
        Rational::from((bound * &step).ceil()) / step
    } else {
        bound.clone()
    }
}

impl Polyhedron {
    fn with(&self, dimensions: Vec<Dimension>, generators: Cone) -> Self {
        Polyhedron { space: self.space.clone(), dimensions, generators }
    }

    fn facets(&self) -> Vec<Constraint> {
        let Cone { lines, rays } =
            self.generators.dual(self.dimensions.len() + 1, &self.space.budget).unwrap_or_default();
        let constraint = |vector: &Vector| {
            let sum = self
                .dimensions
                .iter()
                .zip(&vector[1..])
                .map(|(&dimension, entry)| (dimension, Rational::from(-entry)))
                .collect();
            Constraint::new(sum, vector[0].clone().into())
        };
        let equations = lines.iter().map(constraint).flat_map(|equation| [equation.opposite(), equation]);
        let sides = self
            .dimensions
            .iter()
            .flat_map(|&dimension| [Sum::variable(dimension), -&Sum::variable(dimension)]);
        let sides = sides.filter_map(|sum| Some(Constraint { bound: self.maximum(&sum)?, sum }));
        sides
            .chain(equations)
            .chain(rays.iter().map(constraint))
            .filter(|facet| !facet.sum.terms().is_empty())
            .collect()
    }
}

impl Shape for Polyhedron {
    const MOST_DIMENSIONS: usize = 8;

    fn new(dimensions: &[Dimension], bounds: &Intervals, constraints: &[&Constraint]) -> Option<Self> {
        let space = bounds.space();
        let side = |(dimension, sum): (Dimension, Sum)| {
            let largest = if space.type_of(dimension).sort() == Sort::Integer {
                LARGEST_INTEGER_BOUND
            } else {
                LARGEST_FLOAT_BOUND
            };
            let is_constant = bounds.get(dimension).as_point().is_some();
            let bound = maximum_in(bounds, &sum)
                .filter(|bound| is_constant || bound.clone().abs() <= largest.into())?;
            Some(Constraint { sum, bound })
        };
        let sides = dimensions.iter().flat_map(|&dimension| {
            [(dimension, Sum::variable(dimension)), (dimension, -&Sum::variable(dimension))]
        });
        let sides: Vec<_> = sides.filter_map(side).collect();
        let rows = constraints
            .iter()
            .copied()
            .chain(&sides)
            .map(|row| affine(dimensions, &shortened(&row.bound), &-&row.sum).0);
        let mut rows: Vec<_> = rows.collect();
        space.budget.charge(rows.len() * dimensions.len());

        // Equations first: each lowers the dimension of everything that follows.
        let mut cone =
            Cone { lines: Vec::new(), rays: vec![affine(dimensions, &Rational::ONE, &Sum::default()).0] };
        while let Some(row) = rows.pop() {
            match rows.iter().position(|other| other.iter().zip(&row).all(|(a, b)| *a == -b)) {
                Some(opposite) => cone.lines.push(rows.remove(opposite)),
                None => cone.rays.push(row),
            }
        }
        let generators = cone.dual(dimensions.len() + 1, &space.budget)?;
        let has_vertex = generators.rays.iter().any(|ray| !ray[0].is_zero());
        has_vertex.then(|| Polyhedron { space: space.clone(), dimensions: dimensions.to_vec(), generators })
    }

    fn maximum(&self, sum: &Sum) -> Option<Rational> {
        let (Cone { lines, rays }, (objective, denominator)) =
            (&self.generators, affine(&self.dimensions, &Rational::ZERO, sum));
        self.space.budget.charge(2 + rays.len());
        let grows_along = |ray: &Vector| ray[0].is_zero() && is_positive(&dot(ray, &objective).into());
        if lines.iter().any(|line| !dot(line, &objective).is_zero()) || rays.iter().any(grows_along) {
            return None;
        }
        let values =
            rays.iter().filter(|ray| !ray[0].is_zero()).map(|vertex| (dot(vertex, &objective), &vertex[0]));
        let (greatest, below) = values.max_by(|a, b| (&a.0 * b.1).cmp(&(&b.0 * a.1)))?;
        Some(Rational::from_parts_signed(greatest, below * denominator))
    }

    fn constraints(&self, forgotten: &[Dimension]) -> Vec<Constraint> {
        let is_kept = |column: usize| column == 0 || !forgotten.contains(&self.dimensions[column - 1]);
        let project = |vectors: &[Vector]| {
            let kept = |vector: &Vector| {
                vector
                    .iter()
                    .enumerate()
                    .filter(|(column, _)| is_kept(*column))
                    .map(|(_, entry)| entry.clone())
                    .collect()
            };
            vectors.iter().map(kept).collect()
        };
        let dimensions =
            self.dimensions.iter().copied().filter(|dimension| !forgotten.contains(dimension)).collect();
        self.with(
            dimensions,
            Cone { lines: project(&self.generators.lines), rays: project(&self.generators.rays) },
        )
        .facets()
    }

    fn assigned(&self, target: Dimension, value: &LinearForm) -> Vec<Constraint> {
        let (mut dimensions, mut generators) = (self.dimensions.clone(), Cone::default());
        let place = dimensions.binary_search(&target).inspect_err(|&at| dimensions.insert(at, target));
        let ends = [-shortened(&-&value.low), shortened(&value.high)];
        for (end, constant) in
            ends.iter().enumerate().take(if value.low == value.high && ends[0] == ends[1] { 1 } else { 2 })
        {
            let (row, denominator) = affine(&self.dimensions, constant, &value.sum);
            let image = |vector: &Vector| {
                let mut image: Vector = vector.iter().map(|entry| entry * &denominator).collect();
                match place {
                    Ok(at) => image[at + 1] = dot(vector, &row),
                    Err(at) => image.insert(at + 1, dot(vector, &row)),
                }
                image
            };
            // The constant moves only the vertices.
            generators.lines.extend(self.generators.lines.iter().filter(|_| end == 0).map(image));
            generators
                .rays
                .extend(self.generators.rays.iter().filter(|ray| end == 0 || !ray[0].is_zero()).map(image));
        }
        self.with(dimensions, generators).facets()
    }

    fn joined(&self, other: &Self) -> Vec<Constraint> {
        let (ours, theirs) = (&self.generators, &other.generators);
        let generators = Cone {
            lines: [&ours.lines[..], &theirs.lines].concat(),
            rays: [&ours.rays[..], &theirs.rays].concat(),
        };
        self.with(self.dimensions.clone(), generators).facets()
    }
}
