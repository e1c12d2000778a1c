//! Chooses the callers in which stronger domains are tried for the open checks of a closed function.
//!
//! Such a check is proved only if it is on every chain of calls. So the cheapest open chain goes first,
//! and once one has had all its attempts in vain, no other is worth any.

use crate::engine::contexts::LONGEST_CHAIN;
use crate::engine::findings::{CheckKey, Findings, Path};
use crate::ir::{FunctionId, IdVec};
use crate::module_facts::ModuleFacts;

/// The calls that are looked at for one check.
const MOST_CALLS: u32 = 500;

pub struct Hosts<'a> {
    pub findings: &'a IdVec<FunctionId, Findings>,
    pub facts: &'a ModuleFacts,
    /// Whether a function has an attempt left.
    pub is_untried: &'a dyn Fn(FunctionId) -> bool,
}

struct Walk {
    check: (FunctionId, CheckKey),
    /// The untried functions with a copy of it, on the chain so far.
    hosts: Vec<FunctionId>,
    /// The same, for each open chain.
    chains: Vec<Vec<FunctionId>>,
    fuel: u32,
}

impl Hosts<'_> {
    /// The innermost untried host of each of the `count` cheapest open chains. Empty if the check is lost.
    pub fn next(&self, check: (FunctionId, CheckKey), count: usize) -> Vec<FunctionId> {
        let mut walk = Walk { check, hosts: Vec::new(), chains: Vec::new(), fuel: MOST_CALLS };
        if !self.over_callers(check.0, &Path::new(), &mut walk) {
            return Vec::new();
        }
        walk.chains.sort_by_key(|hosts| hosts.iter().map(|&host| self.findings[host].cost.work).sum::<u64>());
        walk.chains.iter().take(count).map(|hosts| hosts[0]).collect()
    }

    /// False if some open chain has no untried host.
    fn over_callers(&self, function: FunctionId, path: &Path, walk: &mut Walk) -> bool {
        let node = &self.facts.nodes[function];
        let is_known =
            node.is_closed && node.callers.iter().all(|site| self.findings[site.caller].passed.is_some());
        if !is_known || path.len() >= LONGEST_CHAIN || walk.fuel == 0 && !walk.hosts.is_empty() {
            walk.chains.push(walk.hosts.clone());
            return !walk.hosts.is_empty();
        }
        node.callers.iter().filter(|site| self.findings[site.caller].may_make(site.origin)).all(|site| {
            let longer: Path = [site.origin].into_iter().chain(path.iter().copied()).collect();
            let (host, (callee, key)) = (&self.findings[site.caller], walk.check);
            let copy = host.inlined.get(&(longer.clone(), callee)).map(|copy| &copy.checks);
            let mut results = copy.into_iter().chain(host.beneath.get(&callee));
            let is_proved =
                results.any(|checks| checks.get(&key).is_none_or(|check| !check.outcome.may_fail));
            let (known, is_spent) = (walk.hosts.len(), walk.fuel == 0 && !walk.chains.is_empty());
            if is_proved || is_spent {
                return true;
            }
            walk.fuel = walk.fuel.saturating_sub(1);
            walk.hosts.extend((copy.is_some() && (self.is_untried)(site.caller)).then_some(site.caller));
            let has_hope = self.over_callers(site.caller, &longer, walk);
            walk.hosts.truncate(known);
            has_hope
        })
    }
}
