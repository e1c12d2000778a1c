//! Interprets a flow on single numbers, to draw some of its runs.

use fastrand::Rng;

use super::regions::Region;
use crate::budget::Limits;
use crate::domains::Domain;
use crate::domains::intervals::Intervals;
use crate::ir::BlockId;
use crate::numeric::affine::{self, values_between};
use crate::numeric::{Dimension, Expr, Interval, Space};
use crate::semantics::{Command, Flow, LoopHead};

const MOST_BLOCKS: usize = 2_000_000;

struct Run {
    /// A value that can be chosen is a range until it is used, so that assumptions can narrow it first.
    state: Intervals,
    random: Rng,
}

impl Run {
    fn choose(&mut self, dimension: Dimension) {
        let (values, sort) = (self.state.get(dimension), self.state.space().type_of(dimension).sort());
        if values.as_point().is_some() || !values.has_numbers() {
            return;
        }
        let ordinal = self.random.i128(values.low()..=values.high());
        let evenly = affine::ends_of(sort, values).map(|ends| Region(vec![ends]).at(0, self.random.f64()));
        let evenly =
            evenly.map(|number| values_between(sort, [number; 2]).meet(values)).filter(|one| !one.is_empty());
        self.state.set(dimension, evenly.unwrap_or(Interval::point(ordinal)));
    }

    fn run(&mut self, commands: &[Command]) {
        for command in commands {
            match command {
                Command::Assign(target, value) => {
                    value.variables().into_iter().for_each(|variable| self.choose(variable));
                    self.state.assign(*target, value);
                }
                Command::Expand(element, summary) => self.state.expand(*summary, *element),
                Command::Fold(summary, value) => self.state.fold(*summary, value),
                Command::OnArray(step) => self.state.run_array_step(step),
                Command::Assume(condition) => self.state.assume(condition),
                Command::Forget(dimensions) => self.state.forget(dimensions),
                Command::Check(_) | Command::Observe(_) | Command::Aside(..) | Command::Boundary(..) => {}
            }
        }
    }

    /// Takes one of the edges that can be taken, and gives its position.
    fn leave(&mut self, flow: &Flow, block: BlockId) -> Option<usize> {
        let mut edges = Vec::from_iter(flow.nodes[block].outgoing.clone());
        self.random.shuffle(&mut edges);
        let before = self.state.clone();
        edges.into_iter().find(|&edge| {
            self.state = before.clone();
            self.run(&flow.edges[edge].commands);
            !self.state.is_bottom()
        })
    }
}

/// For each of `values`, its number at each of the first `steps` visits of the head. It is NaN where there is none.
pub fn sample(
    flow: &Flow,
    start: &Region,
    head: &LoopHead,
    values: &[usize],
    steps: usize,
    seed: u64,
) -> Vec<Vec<f64>> {
    let (space, targets) = (Space::new(flow.types.clone(), Limits::NONE), flow.edge_targets());
    let mut run = Run { state: Intervals::top(&space), random: Rng::with_seed(seed) };
    for (dimension, &side) in
        flow.inputs.iter().zip(&start.0).filter_map(|(input, side)| Some(((*input)?, side)))
    {
        run.state.set(dimension, values_between(space.type_of(dimension).sort(), side));
    }
    let (mut block, mut series) = (BlockId::ENTRY, vec![Vec::new(); values.len()]);
    for _ in 0..MOST_BLOCKS {
        if block == head.block {
            if series[0].len() == steps {
                break;
            }
            for (series, variable) in series.iter_mut().zip(values.iter().map(|&at| &head.variables[at])) {
                Expr::variables(&variable.value).into_iter().for_each(|dimension| run.choose(dimension));
                let number = run.state.evaluate(&variable.value).as_point();
                series.push(number.map_or(f64::NAN, |number| variable.ty.sort().number(number)));
            }
        }
        run.run(&flow.nodes[block].commands);
        let Some(edge) = run.leave(flow, block) else { break };
        block = targets[edge];
    }
    series
}
