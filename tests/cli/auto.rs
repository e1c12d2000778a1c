//! `--domain auto`, the default.

use serde_json::{Value, json};

use crate::support::Folder;

const SOURCE: &str = "int any(void);
int plain(int x) { return x / 2; }
int gap(int up) { int by = up ? 1 : -1; return 9 / by; }
int pair(void) { int i = 0, j = 0; while (any() && i < 1000) i++, j++; return 7 / (i - j + 1); }
static int callee(int a, int b) { return 7 / (a - b); }
int caller(int n) { return n > 0 && n < 99 ? callee(n + 1, n) : 0; }
int wrong(int x) { return 7 / x; }";

fn provers(flags: &str) -> Vec<Value> {
    let checks = Folder::with("a.c", SOURCE).run(&format!("a.c --format json {flags}")).checks();
    checks.iter().map(|check| check["domain"].clone()).collect()
}

#[test]
fn each_proof_names_the_cheapest_domain_that_finds_it() {
    assert_eq!(
        provers(""),
        [json!("intervals"), json!("boxes"), json!("octagons"), json!("octagons"), Value::Null]
    );
    assert!(Folder::with("a.c", SOURCE).run("a.c --show-proofs").stdout.contains("proved by octagons"));
}

#[test]
fn the_invariant_is_the_one_behind_the_proof() {
    let run = Folder::with("a.c", SOURCE).run("a.c --function pair");
    assert!(run.stdout.contains("i == j"), "{}", run.stdout);
}

#[test]
fn the_budget_covers_all_domains_together() {
    let run = Folder::with("a.c", SOURCE).run("a.c --budget 2000 --format json");
    // A step that passes the budget is finished, and counted.
    assert!(
        run.functions()
            .iter()
            .all(|function| function["status"] == "complete" && function["work"].as_u64().unwrap() < 4000)
    );
    assert_eq!(provers("--budget 2000")[2], Value::Null);
}

#[test]
fn it_is_no_factor_of_a_product() {
    Folder::with("a.c", SOURCE).run("a.c --domain auto+boxes").assert_refused("cannot be part of a product");
}
