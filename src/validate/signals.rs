//! The signals, as the programs for a stack machine that `signals.c` runs.

use crate::numeric::Elementary;
use crate::signals::{Bounds, Curve, Signals, Source, Token};

/// As in `signals.c`.
#[derive(Clone, Copy)]
enum Code {
    End,
    Time,
    Number,
    Trace,
    Sine,
    Cosine,
    Exponential,
    Logarithm,
    Reciprocal,
    Negate,
    Modulus,
    Power,
    Add,
    Multiply,
    Minimum,
    Maximum,
    Either,
}

/// A code or a time, and two numbers.
type Row = [f64; 3];

fn row(code: Code, numbers: Bounds) -> Row {
    [f64::from(code as u8), numbers.low, numbers.high]
}

fn plain(code: Code) -> Row {
    row(code, Bounds::point(0.0))
}

fn of_token(token: &Token) -> Row {
    plain(match *token {
        Token::Number(values) => return row(Code::Number, values),
        Token::Power(exponent) => return row(Code::Power, Bounds::point(exponent.into())),
        Token::Time => Code::Time,
        Token::Apply(Curve::Elementary(Elementary::Sine)) => Code::Sine,
        Token::Apply(Curve::Elementary(Elementary::Cosine)) => Code::Cosine,
        Token::Apply(Curve::Elementary(Elementary::Exponential)) => Code::Exponential,
        Token::Apply(Curve::Elementary(Elementary::Logarithm)) => Code::Logarithm,
        Token::Apply(Curve::Reciprocal) => Code::Reciprocal,
        Token::Negate => Code::Negate,
        Token::Modulus => Code::Modulus,
        Token::Add => Code::Add,
        Token::Multiply => Code::Multiply,
        Token::Minimum => Code::Minimum,
        Token::Maximum => Code::Maximum,
    })
}

fn of_source(source: &Source, tolerance: f64) -> Vec<Row> {
    match source {
        Source::Formula(formula) => formula.tokens.iter().map(of_token).collect(),
        Source::Trace(trace, ..) => {
            let rows = trace.0.iter().map(|&(time, values)| [time, values.middle(), 0.0]);
            let noise = [row(Code::Number, Bounds::new(-tolerance, tolerance)), plain(Code::Add)];
            [row(Code::Trace, Bounds::point(trace.0.len() as f64))]
                .into_iter()
                .chain(rows)
                .chain(noise)
                .collect()
        }
    }
}

/// First comes a row for each signal: where its program starts, the period, and room for its count of reads.
pub fn encode(signals: &Signals) -> Vec<u8> {
    let mut rows = vec![[0.0, signals.period.middle(), 0.0]; signals.names().len()];
    for signal in 0..rows.len() {
        rows[signal][0] = rows.len() as f64;
        for (earlier, source) in signals.sources(signal).into_iter().enumerate() {
            rows.extend(of_source(source, signals.enclosing.tolerance));
            rows.extend((earlier > 0).then(|| plain(Code::Either)));
        }
        rows.push(plain(Code::End));
    }
    rows.as_flattened().iter().flat_map(|number| number.to_ne_bytes()).collect()
}
