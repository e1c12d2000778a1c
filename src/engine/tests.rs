//! What a faulty domain costs.

use std::rc::Rc;

use super::*;
use crate::domains::registry::DomainChoice;
use crate::domains::{Domain, Size, State};
use crate::frontend::Program;
use crate::numeric::{Comparison, Dimension, Expr, Formula, Interval, Space, Thresholds};

#[derive(Clone, Copy)]
enum Fault {
    PanicsInWidening,
    /// Its first inclusion tests all succeed, so the iteration stops too early.
    StopsEarly,
}

#[derive(Clone)]
struct Faulty {
    inner: State,
    fault: Fault,
    inclusion_tests: Rc<std::cell::Cell<u32>>,
}

impl Faulty {
    fn with(&self, inner: State) -> Self {
        Faulty { inner, ..self.clone() }
    }
}

impl Domain for Faulty {
    fn space(&self) -> &Rc<Space> {
        self.inner.space()
    }

    fn bottom(&self) -> Self {
        self.with(self.inner.bottom())
    }

    fn is_bottom(&self) -> bool {
        self.inner.is_bottom()
    }

    fn is_within(&self, other: &Self) -> bool {
        self.inclusion_tests.update(|count| count + 1);
        matches!(self.fault, Fault::StopsEarly) && self.inclusion_tests.get() < 2
            || self.inner.is_within(&other.inner)
    }

    fn join(&self, other: &Self) -> Self {
        self.with(self.inner.join(&other.inner))
    }

    fn meet(&self, other: &Self) -> Self {
        self.with(self.inner.meet(&other.inner))
    }

    fn widen(&self, _: &Self, _: &Thresholds) -> Self {
        panic!("a deliberate fault")
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        self.inner.assign(target, expr);
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        self.inner.assume_comparison(comparison);
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.inner.forget(dimensions);
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.inner.evaluate(expr)
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        self.inner.formula(most_terms)
    }

    fn size(&self) -> Size {
        self.inner.size()
    }
}

#[test]
fn a_fault_fails_its_function_and_spares_the_others() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.c");
    let source = "int looping(void) { int i = 0; while (i < 100) i++; return i / 2; } int plain(int x) { return x / 2; }";
    std::fs::write(&path, source).unwrap();
    for (fault, reason) in
        [(Fault::PanicsInWidening, "a deliberate fault"), (Fault::StopsEarly, "did not pass their recheck")]
    {
        let top = move |space: &Rc<Space>| {
            State::new(Faulty {
                inner: DomainChoice::fallback().top(space),
                fault,
                inclusion_tests: Rc::default(),
            })
        };
        let options = Options { domain: DomainChoice::new("faulty", top), ..Options::default() };
        let module = Program::read(&path, &[]).unwrap().lower(options.checks).unwrap();
        let results = analyse(&facts(module, &options).unwrap(), &path, &options, &Silent);
        let outcomes: Vec<_> =
            results.iter().map(|result| (result.status, result.checks[0].verdict)).collect();
        assert_eq!(outcomes, [(Status::Failed, Verdict::Warning), (Status::Complete, Verdict::Safe)]);
        assert!(results[0].reason.as_ref().unwrap().contains(reason), "{:?}", results[0].reason);
    }
}
