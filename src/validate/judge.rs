//! Compares the events of a run with the claims.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::claims::{Claims, DomainIndex, Invariant};
use super::log::Event;
use super::{Coverage, Validation, Violation, ViolationKind};
use crate::domains::{Domain, State};
use crate::engine::{self, Options, Verdict};
use crate::frontend::instrument::Site;
use crate::ir::ValueType;
use crate::numeric::{Dimension, Expr, IntType, Interval, Type, UnaryOp, long_double};
use crate::semantics::LoopVariable;

const LONGEST_SHOWN_INVARIANT: usize = 200;

pub struct Judge<'a> {
    pub claims: &'a Claims,
    pub sites: &'a [Site],
    pub options: &'a [Options],
    pub input: String,
    pub run: u64,
    pub validation: Validation,
    /// One violation is enough for each claim.
    pub reported: FxHashSet<(ViolationKind, usize, DomainIndex)>,
    /// The loop heads, and the sites.
    pub reached: [FxHashSet<usize>; 2],
}

/// The value with these bits, unless it is too large to hold.
fn decode(ty: Type, bits: u128) -> Option<Interval> {
    match ty {
        // It was logged as a `double`.
        Type::Float(format) if format.is_long() => {
            Some(long_double::rounding_to(format.nearest(f64::from_bits(bits as u64))))
        }
        Type::Float(format) => Some(format.nearest(f64::from_bits(bits as u64))),
        Type::Int(IntType { bits: width, signed }) => {
            let spare = 128u32.checked_sub(width)?;
            let value = if signed {
                (bits << spare) as i128 >> spare
            } else {
                i128::try_from(bits << spare >> spare).ok()?
            };
            Some(Interval::point(value)).filter(|point| point.as_point().is_some())
        }
    }
}

fn show(ty: Type, value: Interval) -> String {
    if value.has_numbers() { ty.sort().show(value.low()) } else { "NaN".to_owned() }
}

/// Whether the invariant allows the variables to have these values together.
fn allows(invariant: &State, observed: &[(&LoopVariable, Interval)]) -> bool {
    let mut coordinates: Vec<(Dimension, Interval)> = Vec::with_capacity(observed.len());
    for &(variable, value) in observed {
        match variable.value.variables()[..] {
            [dimension] => match invariant.space().type_of(dimension) {
                Type::Int(kept) => coordinates.extend(
                    UnaryOp::Wrap(kept).apply(value).as_point().map(|at| (dimension, Interval::point(at))),
                ),
                // A `long double` is only known to lie in a range, and a coordinate is one value.
                Type::Float(format) if format.is_long() => {
                    if !invariant.evaluate(&Expr::Variable(dimension)).overlaps(value) {
                        return false;
                    }
                }
                Type::Float(_) => coordinates.push((dimension, value)),
            },
            _ if variable.value.as_constant().is_some_and(|constant| !constant.overlaps(value)) => {
                return false;
            }
            _ => {}
        }
    }
    coordinates.sort_unstable_by_key(|coordinate| coordinate.0);
    coordinates.dedup();
    coordinates.windows(2).all(|pair| pair[0].0 != pair[1].0) && invariant.may_contain(&coordinates)
}

impl Judge<'_> {
    pub fn finish(self) -> Validation {
        let totals =
            [self.claims.loops.len(), self.sites.iter().filter(|site| self.is_claimed(site)).count()];
        let [loops, checks] =
            [0, 1].map(|kind| Coverage { reached: self.reached[kind].len(), total: totals[kind] });
        Validation { loops, checks, ..self.validation }
    }

    fn is_claimed(&self, site: &Site) -> bool {
        self.options[0].checks.contains(site.kind) && self.claims.functions[site.function].is_selected
    }

    pub fn observe(&mut self, event: Event) {
        match event {
            Event::State { head, words } => self.state(head, words),
            Event::Reached { block } => {
                let Some((&(function, _), claim)) = self.claims.blocks.get_index(block) else { return };
                for &domain in &claim.unreachable_under {
                    let message = "code that was called unreachable was reached".to_owned();
                    self.report((ViolationKind::Unreachable, block, domain), function, claim.line, message);
                }
            }
            Event::Text { site, words } => self.text(site, words),
            Event::Check { site, failed, operands } => self.check(site, failed, operands),
        }
    }

    fn report(
        &mut self,
        claim: (ViolationKind, usize, DomainIndex),
        function: usize,
        line: Option<u32>,
        message: String,
    ) -> Option<&mut Violation> {
        let function = &self.claims.functions[function];
        self.reported.insert(claim).then(|| {
            self.validation.violations.push_mut(Violation {
                kind: claim.0,
                domain: self.options[claim.2].domain.name().to_owned(),
                function: function.name.clone(),
                file: function.file.clone().unwrap_or_else(|| self.input.clone()),
                line,
                message,
                values: IndexMap::new(),
                invariant: None,
                run: self.run,
            })
        })
    }

    fn state(&mut self, head: usize, words: &[u64]) {
        let Some((&(function, _), claim)) = self.claims.loops.get_index(head) else { return };
        let value_of = |variable: &LoopVariable| {
            let &[is_known, low, high] =
                words.as_chunks().0.get(claim.origins.get_index_of(&variable.origin?)?)?;
            decode(variable.ty, u128::from(high) << 64 | u128::from(low)).filter(|_| is_known == 1)
        };
        self.validation.states_checked += 1;
        self.reached[0].insert(head);
        for Invariant { domain, head: source, state } in &claim.invariants {
            let observed: Vec<_> = source
                .variables
                .iter()
                .filter_map(|variable| Some((variable, value_of(variable)?)))
                .collect();
            let message = || "a state at the loop head is outside the invariant".to_owned();
            if !allows(state, &observed)
                && let Some(violation) =
                    self.report((ViolationKind::Invariant, head, *domain), function, source.line, message())
            {
                violation.values = observed
                    .iter()
                    .map(|(variable, value)| (variable.name.clone(), show(variable.ty, *value)))
                    .collect();
                violation.invariant =
                    Some(engine::describe(source, state, LONGEST_SHOWN_INVARIANT).invariant);
            }
        }
    }

    fn text(&mut self, index: usize, words: &[u64]) {
        let Some(site) = self.sites.get(index) else { return };
        let text =
            Vec::from_iter(words.iter().flat_map(|word| word.to_ne_bytes()).take_while(|&byte| byte != 0));
        let claims = self.claims.strings.get(&(site.function, site.origin));
        self.validation.strings_checked += u64::from(claims.is_some());
        for (domain, value) in claims.into_iter().flatten().filter(|claim| !claim.1.may_match(&text)) {
            let message = "a string is outside its abstract value".to_owned();
            if let Some(violation) =
                self.report((ViolationKind::String, index, *domain), site.function, site.line, message)
            {
                (violation.values, violation.invariant) =
                    ([("text".to_owned(), crate::strings::quoted(&text))].into(), Some(value.to_string()));
            }
        }
    }

    fn check(&mut self, index: usize, failed: bool, operands: &[u64]) {
        let Some(site) = self.sites.get(index).filter(|site| self.is_claimed(site)) else {
            return;
        };
        self.reached[1].insert(index);
        for domain in 0..self.options.len() {
            let contradiction =
                match self.claims.verdicts.get(&(site.function, site.origin, site.kind, domain)) {
                    None if site.is_optional && !failed => continue,
                    None => "is missing from the results",
                    Some(Verdict::Unreachable) => "was called unreachable, but was reached",
                    Some(Verdict::Safe) if failed => "was called safe, but failed",
                    Some(Verdict::Error) if !failed => "was called an error, but passed",
                    Some(_) => continue,
                };
            let message = format!("a check of kind {} {contradiction}", site.kind);
            if let Some(violation) =
                self.report((ViolationKind::Check, index, domain), site.function, site.line, message)
            {
                let ty = match site.operand_type {
                    Some(ValueType::Float(format)) => Type::Float(format),
                    Some(ValueType::Int(bits @ ..=64)) => Type::Int(IntType { bits, signed: bits > 1 }),
                    _ => continue,
                };
                let values =
                    operands.iter().take(site.operand_count).filter_map(|&bits| decode(ty, bits.into()));
                violation.values = (1..)
                    .zip(values)
                    .map(|(position, value)| (format!("operand {position}"), show(ty, value)))
                    .collect();
            }
        }
    }
}
