//! Each operation against values of 200 bits, at sampled times.

use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;
use fastrand::Rng;

use super::shape::Both;
use super::source::even_grid;
use super::trace::Trace;
use super::*;
use crate::numeric::Elementary;

type Precise = FBig<HalfEven>;

fn precise(number: f64) -> Precise {
    Precise::try_from(number).unwrap().with_precision(200).value()
}

fn contains(bounds: Bounds, value: &Precise) -> bool {
    // Far above the error of the reference, and far below that of a double.
    let slack = precise(1e-45) * (precise(1.0) + value.clone().max(-value.clone()));
    (bounds.low == f64::NEG_INFINITY || precise(bounds.low) <= value + &slack)
        && (bounds.high == f64::INFINITY || value - &slack <= precise(bounds.high))
}

fn inside(random: &mut Rng, bounds: Bounds) -> f64 {
    let between = (bounds.low + (bounds.high - bounds.low) * random.f64()).clamp(bounds.low, bounds.high);
    [bounds.low, bounds.high, between, between][random.usize(..4)]
}

/// `None` where it is not defined, or is too large for the reference.
fn value_at(formula: &Formula, time: &Precise, random: &mut Rng) -> Option<Precise> {
    let (mut stack, zero) = (Vec::<Precise>::new(), precise(0.0));
    for &token in &formula.tokens {
        let mut operand = || stack.pop().unwrap();
        let value = match token {
            Token::Time => time.clone(),
            Token::Number(values) => precise(inside(random, values)),
            Token::Apply(Curve::Reciprocal) => {
                precise(1.0) / Some(operand()).filter(|divisor| *divisor != zero)?
            }
            Token::Apply(Curve::Elementary(function)) => match (function, operand()) {
                (_, argument) if !contains(Bounds::new(-1e6, 1e6), &argument) => return None,
                (Elementary::Sine, argument) => argument.sin(),
                (Elementary::Cosine, argument) => argument.cos(),
                (Elementary::Exponential, argument) => {
                    Some(argument).filter(|argument| contains(Bounds::new(-1e3, 1e3), argument))?.exp()
                }
                (Elementary::Logarithm, argument) => Some(argument).filter(|argument| *argument > zero)?.ln(),
            },
            Token::Negate => -operand(),
            Token::Modulus => Some(operand()).map(|value| value.clone().max(-value))?,
            Token::Power(exponent) => {
                Some(operand()).map(|base| (0..exponent).fold(precise(1.0), |power, _| power * &base))?
            }
            Token::Add => operand() + operand(),
            Token::Multiply => operand() * operand(),
            Token::Minimum => operand().min(operand()),
            Token::Maximum => operand().max(operand()),
        };
        stack.push(value.with_precision(200).value());
    }
    stack.pop()
}

fn random_text(random: &mut Rng, depth: u32) -> String {
    let leaves = ["t", "t", "t", "t", "pi", "2", "0.1", "7.5", "1e-3", "300", "[-0.5, 0.25]"];
    let forms = [
        "(A+B)",
        "(A-B)",
        "(A*B)",
        "(A*B)",
        "(A/B)",
        "sin(A)",
        "cos(A)",
        "exp(A)",
        "ln(A)",
        "abs(A)",
        "min(A,B)",
        "max(A,B,t)",
        "(-A)",
        "(A)^2",
        "(A)^3",
        "(A)^-1",
    ];
    if depth == 0 {
        return random.choice(leaves).unwrap().to_owned();
    }
    let form = random.choice(forms).unwrap();
    let [first, second] = [depth - 1, random.u32(..depth)].map(|depth| random_text(random, depth));
    form.replace('A', &first).replace('B', &second)
}

fn formula(text: &str) -> Formula {
    Formula::try_from(text.to_owned()).unwrap()
}

fn random_times(random: &mut Rng) -> Bounds {
    let start = random.choice([0.0, 0.0, 0.3, 2.0, 1000.1]).unwrap();
    Bounds::new(start, start + random.choice([0.0, 1e-9, 0.01, 0.7, 3.0, 10.0]).unwrap())
}

/// Every step that has the time has the value.
#[track_caller]
fn assert_holds<S: Shape>(steps: &Steps<S>, time: f64, value: &Precise, context: &str) {
    let holding = Vec::from_iter(steps.steps().iter().filter(|step| Bounds::point(time).lies_in(step.0)));
    assert!(!holding.is_empty(), "{context}: no step has {time}");
    for (_, shape) in holding {
        let bounds = shape.over(Bounds::point(time));
        assert!(
            contains(bounds, value),
            "{context} at {time}: {} is outside {bounds:?}",
            value.to_f64().value()
        );
    }
}

fn check_operations<S: Shape + std::fmt::Debug>() {
    let mut compared = 0;
    for seed in 0..250 {
        let random = &mut Rng::with_seed(seed);
        let (times, texts) =
            (random_times(random), [1 + seed as u32 % 4, 2].map(|depth| random_text(random, depth)));
        let (formulas, context) =
            (texts.each_ref().map(|text| formula(text)), format!("{texts:?} on {times:?}"));
        let [first, second]: [Steps<S>; 2] =
            formulas.each_ref().map(|formula| formula.enclose(&even_grid(times, random.u32(1..12))));
        let (most, cuts) = (random.usize(1..4), even_grid(times, 7));
        let (refined, compacted, joined, widened) =
            (first.refine(&cuts), first.compact(most), first.join(&second), first.widen(&second));
        let met =
            first.meet(&formulas[0].enclose(&cuts)).unwrap_or_else(|| panic!("{context}: an empty meet"));

        assert_eq!(refined.map(|shape, _| shape), first, "{context}: the normal form");
        assert!(compacted.steps().len() <= most && refined.is_within(&first), "{context}");
        assert!(
            [&first, &refined, &compacted, &joined, &widened].iter().all(|larger| first.is_within(larger)),
            "{context}"
        );
        assert!(second.is_within(&joined) && second.is_within(&widened), "{context}");
        for time in cuts.iter().copied().step_by(3).chain([(); 3].map(|()| inside(random, times))) {
            let [ours, theirs] = formulas.each_ref().map(|formula| value_at(formula, &precise(time), random));
            if let Some(value) = &ours {
                let mut holders = vec![&first, &refined, &compacted, &joined, &widened, &met];
                holders.extend(first.is_within(&second).then_some(&second));
                holders.into_iter().for_each(|steps| assert_holds(steps, time, value, &context));
                compared += 1;
            }
            theirs.iter().for_each(|value| {
                [&joined, &widened].into_iter().for_each(|steps| assert_holds(steps, time, value, &context))
            });
        }
    }
    assert!(compared > 1000, "{compared}");
}

#[test]
fn operations_on_trapezoids_keep_every_value() {
    check_operations::<Trapezoid>();
}

#[test]
fn operations_on_rectangles_keep_every_value() {
    check_operations::<Bounds>();
}

#[test]
fn operations_on_their_product_keep_every_value() {
    check_operations::<Both>();
}

#[test]
fn arithmetic_on_bounds_is_outward_and_exact_where_it_can_be() {
    let edges = [0.0, 5e-324, 1e-300, 1e-160, 0.1, 1.0 / 3.0, 1.0, 3.0, 1e17, 1e160, f64::MAX];
    let numbers = Vec::from_iter(edges.into_iter().flat_map(|edge| [edge, -edge]));
    let exact = |number: f64| dashu_ratio::RBig::try_from(number).unwrap();
    let has = |bounds: Bounds, value: dashu_ratio::RBig| {
        (bounds.low == f64::NEG_INFINITY || exact(bounds.low) <= value)
            && (bounds.high == f64::INFINITY || value <= exact(bounds.high))
    };
    for (&a, &b) in numbers.iter().flat_map(|a| numbers.iter().map(move |b| (a, b))) {
        let [left, right] = [a, b].map(Bounds::point);
        assert!(has(left + right, exact(a) + exact(b)) && has(left * right, exact(a) * exact(b)), "{a} {b}");
        assert!(b == 0.0 || has(right.reciprocal(), exact(1.0) / exact(b)), "{b}");
    }
    assert_eq!(formula("(1.5 + 2.5e1) * 3 / 4 - 2^-2").as_constant(), Some(Bounds::point(19.625)));
    assert!(has(formula("0.1").as_constant().unwrap(), exact(1.0) / exact(10.0)));
    assert!(contains(Bounds::PI, &Precise::pi(200)));
}

#[test]
fn a_meet_is_empty_where_no_function_fits() {
    let enclose = |text| formula(text).enclose::<Trapezoid>(&[0.0, 4.0]);
    assert_eq!(enclose("t + [0,1]").meet(&enclose("[0,3]")), None);
    let common = enclose("t + [0,2]").meet(&enclose("[1,5]")).unwrap();
    assert_eq!((common.steps().len(), common.area()), (3, 7.0));
    assert_eq!(enclose("t").join(&enclose("4 - t")).area(), 8.0);
}

#[test]
fn widening_reaches_a_limit() {
    let (grid, mut growths) = (even_grid(Bounds::new(0.0, 5.0), 4), 0);
    let mut limit = formula("sin(t)").enclose::<Both>(&grid);
    for round in 1..300 {
        let newer = formula(&format!("{round}^3 * sin({round} * t)"))
            .enclose(&even_grid(Bounds::new(0.0, 5.0), round % 9 + 1));
        let widened = limit.widen(&newer);
        growths += u32::from(std::mem::replace(&mut limit, widened) != limit);
    }
    assert!(growths < 30 && limit == Steps::level(Bounds::new(0.0, 5.0), Bounds::ALL), "{growths} {limit:?}");
}

#[test]
fn reads_keep_every_value() {
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let text = random_text(random, 1 + seed as u32 % 3);
        let domain = random.choice([SignalDomain::Tsf, SignalDomain::Ivsf, SignalDomain::Both]).unwrap();
        let enclosing = Enclosing {
            domain,
            step: random.choice([None, Some(0.1), Some(0.025), Some(1.7)]).unwrap(),
            tolerance: 0.0,
        };
        let signals = Signals::new(
            vec![format!("x={text}").parse().unwrap()],
            Bounds::of_decimal("0.1").unwrap(),
            enclosing,
        );
        let first = random.choice([0, 1, 17, 40_000]).unwrap();
        let last = random.choice([first, first, first + 3, first + 500, MOST_READS]).unwrap();
        let values = signals.values(0, first..=last);
        for read in [first, random.u64(first..=last.min(first + 500)), last.min(1 << 50)] {
            let value = value_at(&formula(&text), &(precise(read as f64) / precise(10.0)), random);
            assert!(
                value.is_none_or(|value| contains(values, &value)),
                "{text} {enclosing:?} {read}: {values:?}"
            );
        }
    }
}

#[test]
fn a_trace_holds_the_lines_between_its_rows() {
    for seed in 0..100 {
        let random = &mut Rng::with_seed(seed);
        let start = random.choice([0, -300, 1_700_000_000_000_i64]).unwrap();
        let rows = Vec::from_iter(
            (0..random.i64(2..9)).map(|row| (10 * row + random.i64(0..10) * row.min(1), random.i32(-99..99))),
        );
        let text =
            String::from_iter(rows.iter().map(|(time, value)| format!("{}e-3,{value}e-1\n", start + time)));
        let trace = Trace::of(&spreadsheet::read(text.as_bytes(), None).unwrap().samples).unwrap();
        let steps = trace.enclose::<Both>(Bounds::new(0.0, 1.0));
        for pair in rows.windows(2) {
            let [from, to] = [pair[0], pair[1]].map(|(time, value)| {
                (precise(time as f64) / precise(1e3), precise(value.into()) / precise(10.0))
            });
            let time = inside(
                random,
                Bounds::new((pair[0].0 as f64 / 1e3).next_up(), (pair[1].0 as f64 / 1e3).next_down()),
            );
            let value = &from.1 + (to.1 - &from.1) * (precise(time) - &from.0) / (to.0 - &from.0);
            assert_holds(&steps, time, &value, &text);
            assert_holds(&trace.enclose::<Both>(Bounds::point(time)), time, &value, &text);
            assert!(steps.over(Bounds::point(time)).width().high < 0.5, "{text}");
        }
        assert_eq!(steps.over(Bounds::point(0.5)), Bounds::ALL);
    }
}

#[test]
fn a_trace_is_read_as_programs_save_it() {
    let wide =
        Vec::from_iter("\u{FEFF}t\tv\r\n0\t1,5\r\n2\t-3\r\n".encode_utf16().flat_map(u16::to_le_bytes));
    let files: [(&[u8], _); 15] = [
        (b"0,1.5\n2,-3", None),
        (b"\xEF\xBB\xBFRun 7; \"second try\r\n\r\nZeit;Spannung\r\n0;1,5\r\n2,0;-3\r\n;\r\n", None),
        (b"sep=;\rtime (ms);T (\xB0C)\r0;1.5\r2000;-3\r", Some("T")),
        (b"\"time\",\"a\",\"b\"\n\"0\",9,\"1,5\"\n# paused\n\"2\",,\"-3,0\"\n", Some("b")),
        (b"x-axis,1,2\nsecond,Volt,Volt\n+0.0E+00,9,+1.5E+00\n+2.0E+00,9,-3.0E+00\n", Some("2")),
        (b"Time;A;B\n(ms);(V);(V)\n\n0;9;1,5\n2000;9;-3\n", Some("3")),
        (b"X,CH1,Start,Increment,\nSequence,Volt,-1e-3,0.5\n0,1.5,\n4,-3,\n", Some("ch1")),
        (b"time_ms , value\n0 , 1.5\n2000 , -3\n", None),
        (b"TIME (Milliseconds),v\nmin,-3\nmax,1.5\n0,1.5\n2000,-3\n", None),
        (b"# timeMs,v\n0,1.5\n2000,-3\n", None),
        (b",time,v\n0,0,1.5\n1,2,-3\n", None),
        (b"#,Time [mS],v\n1,0,1.5\n2,2000,-3\n", None),
        (b"Horizontal Units,ms\n\nTIME,CH1\n0,1.5\n2000,-3\n", None),
        (b"t,V,v\n0,9,1.5\n2,9,-3\n", Some("v")),
        (&wide, None),
    ];
    for (file, column) in files {
        assert_eq!(
            spreadsheet::read(file, column).map(|table| table.samples),
            Ok(vec![[0.0, 1.5], [2.0, -3.0]]),
            "{}",
            file.escape_ascii()
        );
    }
}

#[test]
fn a_bad_trace_is_refused_at_its_place() {
    for (file, cause) in [
        ("t,v\n0,1\n1,x\n", "line 3, column 2: expected a number, and found \"x\""),
        ("t,v\n0,1x\n1,2\n2,3\n", "line 2, column 2"),
        ("0,1\n1,nan\n", "line 2, column 2"),
        ("0,1\n1\n", "line 2, column 2"),
        ("0,1\n2,1\n1,1\n", "line 3, column 1: the time goes backward"),
        ("0;0,5\n1;1.234\n", "line 2, column 2: a point or a comma"),
        ("0;950\n1;1.204\n", "line 2, column 2: a point or a comma"),
        ("t,v\n0,\"1,000\"\n1,\"2,000\"\n", "line 2, column 2: a point or a comma"),
        ("t,v\n0\n1,2\n2,3\n", "line 2, column 2"),
        ("t,v\n0,1\n1,-1e308\n", "a number up to 1e100"),
        ("v,time\n1,0\n2,1\n", "line 1, column 2: the time has to come before"),
        ("t,v\nNaN,1\n1,2\n2,3\n", "line 2, column 1"),
        ("t,v\n0,1\n#N/A,100\n2,3\n", "line 3, column 1"),
        ("Time (10 ms),v\n0,1\n1,2\n", "line 1, column 1: the unit"),
        ("Time (days),v\n0,1\n1,2\n", "line 1, column 1: the unit"),
        ("index,CH1\n1,10\n2,20\n", "line 1, column 1: this is no time"),
        ("CH1V,CH2V\n1,10\n2,20\n", "this is no time"),
        ("0,1,5\n1,2\n", "line 1: it has more cells"),
        ("t\n1\n2\n", "no row"),
        ("", "no row"),
    ] {
        let problem = spreadsheet::read(file.as_bytes(), None).unwrap_err();
        assert!(problem.contains(cause), "{problem}");
    }
}

#[test]
fn a_formula_has_the_usual_precedence() {
    for (text, value) in [
        ("1-2-3", -4.0),
        ("8/4/2", 1.0),
        ("-2^2", -4.0),
        ("2*-3+1", -5.0),
        (" max(1, 4, 2) - min(3,2) ", 2.0),
        ("abs(.5e1-7.)", 2.0),
    ] {
        assert_eq!(formula(text).as_constant(), Some(Bounds::point(value)), "{text}");
    }
}

#[test]
fn no_text_breaks_the_parser_or_the_reader_of_traces() {
    let pieces = [
        "t", "pi", "sin", "min", "(", ")", "[", "]", ",", ";", "-", "+", "*", "/", "^", "e", "1e308",
        "1e-320", "1e999", "0", "7", ".", " ", "é", "\n", "\"", "\u{A0}",
    ];
    let (mut accepted, mut traces) = (0, 0);
    for seed in 0..20_000 {
        let random = &mut Rng::with_seed(seed);
        let start = if seed % 4 == 0 { "t;v\n0;1\n2,5;3\n".to_owned() } else { random_text(random, 2) };
        let mut parts = Vec::from_iter(start.chars().map(String::from));
        for _ in 0..random.u32(1..4) {
            let at = random.usize(..parts.len());
            parts.splice(at..at + random.usize(..2), [random.choice(pieces).unwrap().to_owned()]);
        }
        let text = parts.concat();
        let source = match Formula::try_from(text.clone()) {
            Ok(formula) => Some(Source::Formula(formula)),
            Err(problem) => {
                assert!(problem.ends_with('^'), "{problem}");
                let trace =
                    spreadsheet::read(text.as_bytes(), None).and_then(|table| Trace::of(&table.samples)).ok();
                traces += u32::from(trace.is_some());
                trace.map(|trace| Source::Trace(trace.into(), "".into(), String::new()))
            }
        };
        if let Some(source) = source.filter(|_| seed % 3 == 0) {
            let values = Enclosing::default().until(&[&source], 3.0, 1).over(Bounds::ALL);
            assert!(values.low <= values.high, "{text}: {values:?}");
            accepted += 1;
        }
    }
    assert!(accepted > 200 && traces > 200, "{accepted} {traces}");
    assert!(Formula::try_from("(".repeat(3000)).unwrap_err().contains("nested deeper"));
}
