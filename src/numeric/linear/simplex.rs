//! Exact linear programming: the two-phase simplex method with Bland's rule, which cannot cycle.

use super::{Rational, is_positive};

pub type Row = Vec<Rational>;

#[derive(Debug, PartialEq)]
pub enum NoOptimum {
    Infeasible,
    Unbounded,
}

pub fn dot(a: &[Rational], b: &[Rational]) -> Rational {
    a.iter()
        .zip(b)
        .filter(|(a, b)| !a.is_zero() && !b.is_zero())
        .fold(Rational::ZERO, |total, (a, b)| total + a * b)
}

/// Each row ends with its right-hand side, which is never negative.
struct Tableau {
    rows: Vec<Row>,
    basis: Vec<usize>,
}

impl Tableau {
    fn pivot(&mut self, row: usize, column: usize) {
        let divisor = self.rows[row][column].clone();
        let unit: Row = self.rows[row].iter().map(|entry| entry / &divisor).collect();
        for other in self.rows.iter_mut().filter(|other| !other[column].is_zero()) {
            let factor = other[column].clone();
            other
                .iter_mut()
                .zip(&unit)
                .filter(|(_, unit)| !unit.is_zero())
                .for_each(|(entry, unit)| *entry -= unit * &factor);
        }
        (self.rows[row], self.basis[row]) = (unit, column);
        crate::numeric::effort::add(self.rows.len() * self.rows[row].len());
    }

    /// Only the first `columns` may enter the basis.
    fn minimise(&mut self, cost: &[Rational], columns: usize) -> Result<Row, NoOptimum> {
        loop {
            let priced: Vec<_> =
                self.rows.iter().zip(&self.basis).filter(|(_, basic)| !cost[**basic].is_zero()).collect();
            let price = |column: usize| {
                priced
                    .iter()
                    .fold(Rational::ZERO, |total, (row, basic)| total + &row[column] * &cost[**basic])
            };
            let Some(column) = (0..columns).find(|&column| cost[column] < price(column)) else {
                let mut point = vec![Rational::ZERO; cost.len()];
                self.rows
                    .iter()
                    .zip(&self.basis)
                    .for_each(|(row, &basic)| point[basic] = row[row.len() - 1].clone());
                return Ok(point);
            };
            let limiting = (0..self.rows.len()).filter(|&row| is_positive(&self.rows[row][column]));
            let ratio = |&row: &usize| {
                (&self.rows[row][self.rows[row].len() - 1] / &self.rows[row][column], self.basis[row])
            };
            self.pivot(limiting.min_by_key(ratio).ok_or(NoOptimum::Unbounded)?, column);
        }
    }
}

/// A point with no negative coordinate that solves `equations`, at the least `cost`.
pub fn minimise_on_equations(cost: &[Rational], equations: &[(Row, Rational)]) -> Result<Row, NoOptimum> {
    let (columns, count) = (cost.len(), equations.len());
    let with_artificial = |(index, (row, value)): (usize, &(Row, Rational))| {
        let sign = if *value < Rational::ZERO { Rational::NEG_ONE } else { Rational::ONE };
        let artificial = (0..count).map(|other| Rational::from(u8::from(other == index)));
        row.iter().map(|entry| entry * &sign).chain(artificial).chain([value * &sign]).collect()
    };
    let mut tableau = Tableau {
        rows: equations.iter().enumerate().map(with_artificial).collect(),
        basis: (columns..columns + count).collect(),
    };
    let infeasibility: Row =
        (0..columns + count).map(|column| Rational::from(u8::from(column >= columns))).collect();
    if is_positive(&dot(&tableau.minimise(&infeasibility, columns)?, &infeasibility)) {
        return Err(NoOptimum::Infeasible);
    }
    // An artificial variable that stays in the basis is zero, and has to remain so.
    for row in 0..count {
        if let Some(column) =
            (0..columns).find(|&column| tableau.basis[row] >= columns && !tableau.rows[row][column].is_zero())
        {
            tableau.pivot(row, column);
        }
    }
    let mut point = tableau.minimise(&[cost, &vec![Rational::ZERO; count]].concat(), columns)?;
    point.truncate(columns);
    Ok(point)
}

/// A point of the polyhedron `row . x <= bound` at which `objective` is greatest.
pub fn maximise(objective: &[Rational], inequalities: &[(Row, Rational)]) -> Result<Row, NoOptimum> {
    // Each coordinate is the difference of two, and each inequality gets a slack.
    let widened = |row: &[Rational], slack: Option<usize>| -> Row {
        let slacks = (0..inequalities.len()).map(|other| Rational::from(u8::from(Some(other) == slack)));
        row.iter().cloned().chain(row.iter().map(|entry| -entry)).chain(slacks).collect()
    };
    let equations: Vec<_> = inequalities
        .iter()
        .enumerate()
        .map(|(index, (row, bound))| (widened(row, Some(index)), bound.clone()))
        .collect();
    let cost: Row = widened(objective, None).iter().map(|entry| -entry).collect();
    let (point, count) = (minimise_on_equations(&cost, &equations)?, objective.len());
    Ok((0..count).map(|index| &point[index] - &point[count + index]).collect())
}
