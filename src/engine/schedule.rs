//! The order in which functions are analysed, and how far each analysis follows calls.
//!
//! The first pass goes from callers to callees, so that a function whose callers are all known starts
//! from their arguments. It follows only small calls. Following more is costly, so a second pass does
//! it only in functions with an open check, and then in the callers of those that still have one.
//! Under `auto`, both passes are then repeated with stronger domains, for the checks that are still open.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::arguments::Start;
use super::findings::{Findings, OpenChecks};
use super::function::{Observer, Task};
use super::limits::{self, Reached};
use super::{Options, Progress, Status, contexts, unreached};
use crate::inlining::Reach;
use crate::ir::{FunctionId, IdVec};
use crate::survey::Survey;

/// The operations that are inlined into one function: for its invariants, for its open checks, and
/// for the entry of a whole program or a function that reads a signal.
const FIRST_SIZE: usize = 150;
const SECOND_SIZE: usize = 2_000;
pub const ENTRY_SIZE: usize = 20_000;

#[derive(Default)]
struct Pass<'a> {
    /// For a pass that follows more calls than the first, the callees to follow before others.
    is_wanted: Option<&'a IdVec<FunctionId, bool>>,
    /// For a pass in stronger domains.
    open: Option<&'a OpenChecks>,
}

pub struct Schedule<'a> {
    survey: &'a Survey,
    options: &'a Options,
    progress: &'a dyn Progress,
    /// The functions that the results depend on.
    is_needed: IdVec<FunctionId, bool>,
    findings: IdVec<FunctionId, Mutex<Findings>>,
}

impl<'a> Schedule<'a> {
    pub fn new(
        survey: &'a Survey,
        options: &'a Options,
        progress: &'a dyn Progress,
        is_selected: impl Fn(FunctionId) -> bool,
    ) -> Self {
        let mut is_needed: IdVec<_, _> = survey.nodes.ids().map(is_selected).collect();
        let mut pending: Vec<_> = survey.nodes.ids().filter(|&id| is_needed[id]).collect();
        while let Some(node) = pending.pop().map(|id| &survey.nodes[id]) {
            let callers = node.callers.iter().filter(|_| node.is_closed).map(|site| site.caller);
            pending.extend(callers.filter(|&caller| !std::mem::replace(&mut is_needed[caller], true)));
        }
        survey.nodes.ids().for_each(|id| is_needed[id] &= survey.nodes[id].is_of_interest);
        Schedule {
            survey,
            options,
            progress,
            is_needed,
            findings: survey.nodes.ids().map(|_| Mutex::default()).collect(),
        }
    }

    fn findings(&self, id: FunctionId) -> MutexGuard<'_, Findings> {
        self.findings[id].lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn start(&self, id: FunctionId) -> Start {
        let node = &self.survey.nodes[id];
        match node.is_reachable {
            false => Start::Never,
            true if !node.takes_arguments => Start::ANY,
            true => node.callers.iter().fold(Start::Never, |start, site| {
                let caller = self.findings(site.caller);
                start.join(caller.passed.as_ref().map_or(Start::ANY, |passed| {
                    passed.get(&site.origin).cloned().map_or(Start::Never, Start::With)
                }))
            }),
        }
    }

    fn analyse(&self, id: FunctionId, pass: &Pass, observe: Observer) -> (Option<Findings>, Reached) {
        let (start, survey, options) = (self.start(id), self.survey, self.options);
        let size = match () {
            _ if matches!(start, Start::Never) => 0,
            _ if survey.entry == Some(id) || survey.reads_signal(id) => ENTRY_SIZE,
            _ if pass.is_wanted.is_some() || survey.nodes[id].shows_strings => SECOND_SIZE,
            _ if survey.nodes[id].has_loops => FIRST_SIZE,
            _ => 0,
        };
        let is_wanted = &|callee| {
            survey.reads_signal(callee) || pass.is_wanted.is_some_and(|is_wanted| is_wanted[callee])
        };
        let (followed, spent) = {
            let earlier = self.findings(id);
            (earlier.followed_calls, earlier.cost.work)
        };
        let least_followed = if pass.is_wanted.is_some() { followed + 1 } else { 0 };
        let reach = Reach { depth: options.inline_depth, size, is_wanted };
        let refusal = self.progress.function_starts(id).err();
        Task { survey, options, id, start, reach, least_followed, spent, open: pass.open }
            .run(refusal, observe)
    }

    fn first(&self, id: FunctionId, observe: Observer) {
        if self.is_needed[id]
            && let (Some(findings), reached) = self.analyse(id, &Pass::default(), observe)
        {
            *self.findings(id) = Findings { reached, ..findings };
        }
    }

    fn again(&self, id: FunctionId, pass: &Pass, observe: Observer) {
        let (findings, reached) = self.analyse(id, pass, observe);
        self.findings(id).reached.add_pass(reached, pass.is_wanted.is_some());
        if let Some(findings) = findings {
            self.findings(id).refine(findings);
        }
    }

    /// The closed functions with an open check, and those through which callers reach them.
    fn wanted(&self) -> IdVec<FunctionId, bool> {
        let nodes = &self.survey.nodes;
        let mut is_wanted: IdVec<_, _> =
            nodes.ids().map(|id| nodes[id].is_closed && self.has_alarm(id)).collect();
        let mut level: Vec<_> = nodes.ids().filter(|&id| is_wanted[id]).collect();
        for _ in 1..self.options.inline_depth.min(nodes.len() as u32) {
            let callers = level.iter().flat_map(|&id| &nodes[id].callers).map(|site| site.caller);
            level = callers
                .filter(|&caller| nodes[caller].is_closed && !std::mem::replace(&mut is_wanted[caller], true))
                .collect();
        }
        is_wanted
    }

    fn has_alarm(&self, id: FunctionId) -> bool {
        self.findings(id).has_alarm()
    }

    fn can_improve(&self, id: FunctionId) -> bool {
        self.is_needed[id] && self.findings(id).status == Status::Complete
    }

    fn calls(&self, id: FunctionId, is_wanted: &IdVec<FunctionId, bool>) -> bool {
        self.survey.nodes[id].callees.iter().any(|&callee| is_wanted[callee])
    }

    /// With `is_climbing`, in stronger domains.
    fn second_passes(&self, is_climbing: bool, run: &mut impl FnMut(&[FunctionId], &Pass)) {
        let candidates = self.survey.nodes.ids().filter(|&id| {
            self.can_improve(id) && self.options.inline_depth > 0 && self.survey.entry != Some(id)
        });
        let (open, others): (Vec<_>, Vec<_>) = candidates.partition(|&id| self.has_alarm(id));
        let mut run = |functions: &[FunctionId], is_wanted| {
            run(
                functions,
                &Pass { is_wanted: Some(is_wanted), open: is_climbing.then(|| self.open_checks()).as_ref() },
            );
        };
        let before = self.wanted();
        run(&open, &before);
        let after = self.wanted();
        run(&Vec::from_iter(others.into_iter().filter(|&id| self.calls(id, &after))), &after);
    }

    fn open_checks(&self) -> OpenChecks {
        let of_function = |id| {
            let findings = self.findings(id);
            Vec::from_iter(
                findings.checks.iter().filter(|(_, check)| check.outcome.may_fail).map(|(key, _)| (id, *key)),
            )
        };
        self.survey.nodes.ids().flat_map(of_function).collect()
    }

    fn take_findings(&self) -> IdVec<FunctionId, Findings> {
        let mut findings =
            self.survey.nodes.ids().map(|id| std::mem::take(&mut *self.findings(id))).collect();
        contexts::sharpen(&mut findings, self.survey);
        findings
    }

    fn sharpen(&self) {
        let mut findings = self.take_findings();
        findings.ids().for_each(|id| *self.findings(id) = std::mem::take(&mut findings[id]));
    }

    /// All that follows the first pass. `run` analyses some functions again, in any order.
    fn finish(&self, mut run: impl FnMut(&[FunctionId], &Pass)) -> IdVec<FunctionId, Findings> {
        self.second_passes(false, &mut run);
        if self.options.domain.is_auto() {
            self.sharpen();
            let is_wanted = self.wanted();
            let has_copies = |id| self.findings(id).followed_calls > 0 && self.calls(id, &is_wanted);
            let chosen = self
                .survey
                .nodes
                .ids()
                .filter(|&id| self.can_improve(id) && (self.has_alarm(id) || has_copies(id)));
            run(&Vec::from_iter(chosen), &Pass { is_wanted: None, open: Some(&self.open_checks()) });
            self.sharpen();
            self.second_passes(true, &mut run);
        }
        let mut findings = self.take_findings();
        limits::assign(&mut findings, self.survey, self.options);
        if self.survey.entry.is_some() {
            unreached::mark(&mut findings, self.survey);
        }
        contexts::explain(&mut findings);
        findings
    }

    pub fn run_in_turn(self, observe: Observer) -> IdVec<FunctionId, Findings> {
        self.survey.order.iter().for_each(|&id| self.first(id, observe));
        self.finish(|functions, pass| functions.iter().for_each(|&id| self.again(id, pass, observe)))
    }

    pub fn run_in_parallel(self) -> IdVec<FunctionId, Findings> {
        let (nodes, progress) = (&self.survey.nodes, self.progress);
        progress.functions_found(nodes.len());
        let waiting: IdVec<FunctionId, _> = nodes.ids().map(|_| AtomicUsize::new(0)).collect();
        let dependants = |id: FunctionId| {
            nodes[id].callees.iter().copied().filter(|&callee| nodes[callee].takes_arguments)
        };
        nodes
            .ids()
            .flat_map(dependants)
            .for_each(|callee| _ = waiting[callee].fetch_add(1, Ordering::Relaxed));
        let mut ready: Vec<_> = nodes.ids().filter(|&id| waiting[id].load(Ordering::Relaxed) == 0).collect();
        // The largest go first, so that none is left to run alone at the end.
        ready.sort_by_key(|&id| std::cmp::Reverse(nodes[id].size));
        let run = |id| {
            self.first(id, &mut |_, _, _| {});
            progress.function_done();
            dependants(id).filter(|&callee| waiting[callee].fetch_sub(1, Ordering::AcqRel) == 1).collect()
        };
        rayon::scope_fifo(|scope| ready.into_iter().for_each(|id| spawn(scope, id, &run)));
        self.finish(|functions, pass| {
            progress.functions_found(functions.len());
            functions.par_iter().with_max_len(1).for_each(|&id| {
                self.again(id, pass, &mut |_, _, _| {});
                progress.function_done();
            });
        })
    }
}

/// `run` analyses a function, and returns those that were waiting only for it.
fn spawn<'s>(
    scope: &rayon::ScopeFifo<'s>,
    id: FunctionId,
    run: &'s (dyn Fn(FunctionId) -> Vec<FunctionId> + Sync),
) {
    scope.spawn_fifo(move |scope| run(id).into_iter().for_each(|next| spawn(scope, next, run)));
}
