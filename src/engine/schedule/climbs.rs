//! The rounds in which stronger domains are tried: first in the function of a check, and then in its callers.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use super::hosts::Hosts;
use super::{Run, Schedule, Stage};
use crate::engine::findings::OpenChecks;
use crate::engine::ladder;
use crate::ir::{CheckKind, FunctionId, IdVec};

impl Schedule<'_> {
    pub(super) fn weigh_assertions(&self) {
        let work = |id| {
            let findings = self.findings(id);
            let asserts = findings.open_checks(id).any(|(_, (_, kind))| kind == CheckKind::Assert);
            asserts.then_some(findings.cost.work - findings.work_of_simulations)
        };
        let works = Vec::from_iter(self.facts.nodes.ids().filter_map(work));
        let others = works.iter().sum::<u64>() - works.iter().max().unwrap_or(&0);
        self.weight_of_assertions
            .store(ladder::weight_of_assertions(others, &self.options), Ordering::Relaxed);
    }

    /// Stronger domains, for the checks in each function's own code.
    pub(super) fn climb_for_own_checks(&self, stage: Stage, run: Run) {
        let chosen =
            Vec::from_iter(self.facts.nodes.ids().filter(|&id| self.can_improve(id) && self.has_alarm(id)));
        self.run_round(
            stage,
            &chosen,
            &self.wanted_in(Stage::Copies),
            (Some(&self.open_checks()), true),
            run,
        );
    }

    /// Stronger domains, for the copies of open checks in callers. Each wave takes twice as many chains of calls.
    pub(super) fn climb_in_hosts(&self, run: Run) {
        let mut stages_left: IdVec<_, _> =
            self.facts.nodes.ids().map(|id| self.stages_to_climb(id)).collect();
        let is_wanted = self.wanted_in(Stage::Copies);
        for wave in 0.. {
            let findings = self.take_findings();
            let is_untried = &|id: FunctionId| !stages_left[id].is_empty();
            let hosts = Hosts { findings: &findings, facts: self.facts, is_untried };
            let (mut chosen, mut open) = (BTreeSet::new(), OpenChecks::default());
            for check in findings.iter_with_ids().flat_map(|(id, found)| found.open_checks(id)) {
                let next = hosts.next(check, 1 << wave.min(16));
                open.extend((!next.is_empty()).then_some(check));
                chosen.extend(next);
            }
            self.put_back(findings);
            if chosen.is_empty() {
                return;
            }
            let turns = Vec::from_iter(chosen.into_iter().map(|id| (stages_left[id].remove(0), id)));
            for stage in [Stage::Alone, Stage::Copies] {
                let functions =
                    Vec::from_iter(turns.iter().filter(|turn| turn.0 == stage).map(|turn| turn.1));
                self.run_round(stage, &functions, &is_wanted, (Some(&open), false), run);
            }
        }
    }

    /// Those in which the function has copies, and a stronger domain can differ from the first.
    fn stages_to_climb(&self, id: FunctionId) -> Vec<Stage> {
        let (can_improve, findings) = (self.can_improve(id), self.findings(id));
        let stages = (findings.followed_calls > 0).then_some(Stage::Alone).into_iter().chain([Stage::Copies]);
        stages
            .filter(|_| can_improve && (self.options.domain.is_auto() || findings.has_merged_cases))
            .collect()
    }
}
