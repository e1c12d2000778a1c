//! Each operation on forms, against exact values at random choices of the symbols.

use dashu_base::Abs;
use dashu_ratio::RBig;
use fastrand::Rng;

use super::*;
use crate::numeric::Elementary;

const INPUTS: Inputs = Inputs(3);

fn exact(number: f64) -> RBig {
    RBig::try_from(number).unwrap()
}

/// Mostly at an end, where bounds are tight. It has few digits, so that the products of two are exact.
fn unit(random: &mut Rng) -> f64 {
    [-1.0, 1.0, f64::from(random.i16(-1024..=1024)) / 1024.0][random.usize(..3)]
}

/// The values of the inputs, of their products, and of other symbols.
fn choice(random: &mut Rng, count: usize) -> Vec<f64> {
    let mut values = Vec::from_iter((0..count).map(|_| unit(random)));
    for (symbol, [first, second]) in INPUTS.products() {
        let product = values[first] * values[second];
        values[symbol as usize] = if first == second { 2.0 * product - 1.0 } else { product };
    }
    values
}

fn random_form(random: &mut Rng, count: usize, scale: f64) -> Form {
    let radius = scale * 10f64.powi(random.i32(-6..=0));
    let minor = [1.0, 1e-2, 1e-9][random.usize(..3)];
    let mut terms = Vec::new();
    for symbol in 0..count as Symbol {
        let size = radius * if symbol < INPUTS.0 { 1.0 } else { minor };
        terms.extend(random.bool().then(|| (symbol, size * (random.f64() - 0.5))));
    }
    Form::new(scale * (4.0 * random.f64() - 2.0), terms, radius * minor * f64::from(random.u8(..2)))
}

fn without_slack(form: &Form, symbols: &[f64]) -> RBig {
    form.terms
        .iter()
        .fold(exact(form.centre), |sum, term| sum + exact(term.1) * exact(symbols[term.0 as usize]))
}

fn some_value(form: &Form, symbols: &[f64], random: &mut Rng) -> RBig {
    without_slack(form, symbols) + exact(form.slack) * exact(unit(random))
}

fn assert_holds(form: &Form, symbols: &[f64], value: &RBig, operation: &str) {
    if form.is_finite() {
        assert!(
            (value - without_slack(form, symbols)).abs() <= exact(form.slack),
            "{operation}: {form:?} at {symbols:?}"
        );
        assert!((exact(form.ends()[0])..=exact(form.ends()[1])).contains(value), "{operation}: {form:?}");
    }
}

#[test]
fn arithmetic_keeps_the_exact_result_at_every_scale() {
    for seed in 0..1500 {
        let random = &mut Rng::with_seed(seed);
        let scale = [1.0, 1.0, 1e-160, 1e-310, 1e150][random.usize(..5)];
        let (symbols, [x, y]) = (choice(random, 14), [0, 1].map(|_| random_form(random, 14, scale)));
        let y = if seed % 5 == 0 { x.clone() } else { y };
        let [a, b] = [&x, &y].map(|form| some_value(form, &symbols, random));
        let (factor, check) =
            (random.f64() - 0.5, |form: Form, value: RBig, name| assert_holds(&form, &symbols, &value, name));
        check(x.plus(&y), &a + &b, "sum");
        check(x.minus(&y), &a - &b, "difference");
        check(x.scaled(factor), &a * exact(factor), "multiple");
        check(x.negated().shifted([factor, 1.0]), exact(factor) - &a, "shift");
        check(x.truncated(4), a.clone(), "truncation");
        // Bounds can be tighter than the form.
        let near =
            |value: &RBig, form: &Form| meet(form.ends(), [value.to_f64().value().next_down(), f64::MAX]);
        for ends in [[x.ends(), y.ends()], [near(&a, &x), y.ends()], [near(&a, &x), near(&b, &y)]] {
            [Inputs(0), INPUTS]
                .into_iter()
                .for_each(|inputs| check(inputs.product([&x, &y], ends), &a * &b, "product"));
        }
        let gap = x.minus(&y).ends();
        if gap[0] < 0.0 && gap[1] > 0.0 {
            check(x.maximum(&y, gap), a.max(b), "maximum");
        }
    }
}

#[test]
fn a_curve_stays_within_its_form() {
    use Elementary::*;
    let elementary = [Sine, Cosine, Exponential, Logarithm].map(Curve::Elementary);
    let others =
        [Curve::Reciprocal, Curve::SquareRoot, Curve::Tangent, Curve::ArcTangent, Curve::HyperbolicTangent];
    for (curve, inputs) in
        elementary.into_iter().chain(others).flat_map(|curve| [(curve, Inputs(0)), (curve, INPUTS)])
    {
        let mut approximated = 0;
        for seed in 0..400 {
            let random = &mut Rng::with_seed(seed);
            let scale = [1.0, 1.0, 0.1, 5.0, 1e-100, 1e100][random.usize(..6)];
            let argument = random_form(random, 11, scale);
            let Some(form) = inputs.curve(curve, &argument, argument.ends()).filter(Form::is_finite) else {
                continue;
            };
            approximated += 1;
            for _ in 0..6 {
                let symbols = choice(random, 11);
                let at = some_value(&argument, &symbols, random).to_f64().value();
                let distance = (exact(curve.at(at)) - without_slack(&form, &symbols)).abs();
                // The argument and the value here are rounded.
                let rounding =
                    (curve.at(at.next_up()) - curve.at(at)).abs() + curve.at(at).abs() * f64::EPSILON;
                assert!(
                    distance <= exact(form.slack + rounding),
                    "{curve:?} of {argument:?} at {at} is not in {form:?}"
                );
            }
        }
        assert!(approximated > 100, "{curve:?}");
    }
}

#[test]
fn the_error_is_of_third_order_in_the_inputs() {
    let x = Form::new(1.0, vec![(0, 1e-3), (2, -1e-3)], 0.0);
    assert!(INPUTS.curve(Curve::Reciprocal, &x, x.ends()).unwrap().slack < 1e-8);
    assert!(INPUTS.product([&x, &x], [x.ends(); 2]).slack < 1e-14);
    assert!(Inputs(0).curve(Curve::Reciprocal, &x, x.ends()).unwrap().slack > 1e-6);
}

/// A zonotope lies in another if it reaches no further in any direction.
#[test]
fn condensing_loses_no_point() {
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let mut forms = Vec::from_iter((0..random.usize(1..6)).map(|_| random_form(random, 90, 1.0)));
        forms.push(forms[0].combined(0.5, &forms[forms.len() - 1], -2.0, 1.0));
        let mut names = 100..;
        let condensed = condense(&Vec::from_iter(&forms), &Vec::from_iter(5..90), || names.next().unwrap());
        assert!(condensed.iter().all(|form| form.terms.len() <= 17 + 3 * forms.len()));
        for _ in 0..20 {
            let weights = Vec::from_iter(forms.iter().map(|form| unit(random) / form.radius()));
            let reach = |forms: &[Form]| {
                let mut columns = std::collections::BTreeMap::<Symbol, RBig>::new();
                for (form, &weight) in forms.iter().zip(&weights) {
                    form.terms.iter().for_each(|term| {
                        *columns.entry(term.0).or_default() += exact(weight) * exact(term.1)
                    });
                }
                let slacks =
                    forms.iter().zip(&weights).map(|(form, weight)| exact(weight.abs()) * exact(form.slack));
                let replaced = columns.split_off(&5).into_values().map(Abs::abs);
                (columns, replaced.chain(slacks).fold(RBig::ZERO, |sum, part| sum + part))
            };
            let (before, after) = (reach(&forms), reach(&condensed));
            assert!(before.0 == after.0 && before.1 <= after.1, "seed {seed}");
        }
    }
}

#[test]
fn a_recurrence_reaches_what_its_worst_inputs_do_and_little_more() {
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        let (radius, angle) = (0.5 + 0.49 * random.f64(), 3.0 * random.f64());
        let (a1, a2, gain) = (2.0 * radius * angle.cos(), -radius * radius, 1e-6);
        let step =
            [Form::new(0.0, vec![(0, a1), (1, a2), (2, gain)], 0.0), Form::new(0.0, vec![(0, 1.0)], 0.0)];
        let reach = Recurrence::new(&[Form::default(), Form::default()], &step, 0..2).reach(&[1.0, 0.0]);
        let response = std::iter::successors(Some((gain, 0.0)), |&(y1, y2)| Some((a1 * y1 + a2 * y2, y1)));
        let worst: f64 = response.take(5000).map(|state| state.0.abs()).sum();
        assert!(
            is_within([-worst, worst], reach.sure) && reach.sure[1] < 1.001 * worst,
            "{worst} and {:?}",
            reach.sure
        );
    }
    let growing = [Form::new(0.0, vec![(0, 1.001), (1, 1e-6)], 0.0)];
    let reach = Recurrence::new(&[Form::default()], &growing, 0..1).reach(&[1.0]);
    assert!(reach.estimate.is_none() && reach.sure[1] > 1.0);
}
