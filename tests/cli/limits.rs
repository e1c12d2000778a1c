use serde_json::{Value, json};

use crate::support::{Folder, items, text};

/// Each flag is far from its partner in the order of dimensions, so the diagram doubles with each pair.
fn exponential() -> Folder {
    let each = |statement: &dyn Fn(usize) -> String| (0..40).map(statement).collect::<String>();
    let flags = each(&|at| format!("int a{at} = any() ? 1 : 0;"));
    let partners = each(&|at| format!("int b{at} = a{at} ? 5 : 9;"));
    let uses = each(&|at| format!("if (a{at}) any(100 / b{at});"));
    let source = format!(
        "int any(); int big(void) {{ {flags} {partners} while (any()) {{ {uses} }} return 1 / a0; }}"
    );
    Folder::with("a.c", source + "int small(int x) { return x ? 1 / x : 0; }")
}

#[test]
fn a_function_over_a_limit_falls_back_soundly_and_alone() {
    let folder = exponential();
    for (limits, option) in [
        ("--budget 100000", "--budget"),
        ("--budget 999999999999 --timeout 1", "--timeout"),
        ("--budget 999999999999 --memory-limit 4", "--memory-limit"),
    ] {
        let run = folder.run(&format!("{limits} --domain boxes:exact --format json a.c"));
        let functions = run.functions();
        assert_eq!([&functions[0]["status"], &functions[1]["status"]], ["degraded", "complete"]);
        assert!(text(&functions[0]["reason"]).contains(option), "{}", functions[0]["reason"]);
        assert_eq!(run.verdicts(), [&["safe"; 40][..], &["warning", "safe"]].concat());
    }
    assert!(
        folder
            .run("--domain boxes:exact --budget 100000 a.c")
            .stdout
            .contains("`big` (a.c:1) was analysed with less precision: `boxes:exact` exceeded")
    );
}

#[test]
fn boxes_merge_the_cases_that_explode_and_keep_those_of_a_check() {
    let folder = exponential();
    let source = String::from_utf8(folder.read("a.c")).unwrap();
    folder.write(
        "a.c",
        source.replace("return 1 / a0;", "int d = any(); return (d ? 1 / d : 0) + 1 / (b0 - 5 + a1);"),
    );
    let run = folder.run("--domain boxes --format json a.c");
    let big = &run.functions()[0];
    assert_eq!(big["status"], "complete");
    assert!(items(&big["limits"]).contains(&json!("merged-cases")), "{}", big["limits"]);
    assert!(big["work"].as_u64().unwrap() < 5_000_000, "{}", big["work"]);
    assert_eq!(run.verdicts(), [&["safe"; 41][..], &["warning", "safe"]].concat());
}

/// The work of all functions, and the verdicts.
fn work_under(domain: &str, source: &str) -> (u64, Vec<String>) {
    let run = Folder::with("a.c", source).run(&format!("--domain {domain} --format json a.c"));
    let work = run.functions().iter().map(|function| function["work"].as_u64().unwrap()).sum();
    (work, run.verdicts().iter().map(ToString::to_string).collect())
}

fn busy_loop() -> String {
    let steps = String::from_iter((0..20).map(|at| format!("if (any() > {at}) x += y; else y -= x / 4;")));
    format!("int x = 0, y = 1; while (any()) {{ {steps} }} any(x, y);")
}

#[test]
fn auto_tries_no_stronger_domain_where_a_run_of_the_flow_fails() {
    let source =
        format!("int any(); int f(int a, int b) {{ {} return a < b ? 1 / (b - a - 7) : 0; }}", busy_loop());
    let ((in_auto, verdicts), (in_intervals, _)) =
        (work_under("auto", &source), work_under("intervals", &source));
    assert_eq!(verdicts.last().unwrap(), "warning");
    assert!(in_auto < 3 * in_intervals, "{in_auto} against {in_intervals}");
    assert_eq!(work_under("auto", &source.replace("- 7", "+ 7")).1.last().unwrap(), "safe");
}

#[test]
fn auto_climbs_in_further_callers_only_while_all_before_prove_the_check() {
    let program = |first: &str| {
        let caller =
            |at| format!("int f{at}(int a, int b) {{ {} return a < b ? part(a, b) : 0; }}", busy_loop());
        let part = "int any(); static int part(int a, int b) { return 1 / (b - a); }";
        format!(
            "{part} int first(int a, int b) {{ return {first}; }} {}",
            String::from_iter((0..6).map(caller))
        )
    };
    let (in_all, verdicts) = work_under("auto", &program("a < b ? part(a, b) : 0"));
    assert!(verdicts.iter().all(|verdict| verdict == "safe"), "{verdicts:?}");
    let (in_one, verdicts) = work_under("auto", &program("part(a, b)"));
    assert_eq!(verdicts.iter().filter(|verdict| *verdict == "warning").count(), 1);
    assert!(2 * in_one < in_all, "{in_one} against {in_all}");
}

#[test]
fn a_function_that_degrades_with_summaries_still_gets_copies() {
    let each = |statement: &dyn Fn(usize) -> String| (0..24).map(statement).collect::<String>();
    let (globals, bumps) = (each(&|at| format!("static int g{at};")), each(&|at| format!("g{at} += 1;")));
    // Only summaries keep all the choices alive up to the call.
    let choices = each(&|at| format!("g{at} = __VERIFIER_nondet_int() ? 5 : 9;"));
    let mixed = each(&|at| format!("g{at} ^"));
    let source = format!(
        "int __VERIFIER_nondet_int(void); {globals}
         static void bump(int unused, ...) {{ {bumps} }}
         static int is_large(int n) {{ return n > 5; }}
         int step(int n) {{ {choices} bump(0); return is_large(n) ? ({mixed} 1) / n : 0; }}"
    );
    let run = Folder::with("a.c", source).run("--domain powerset --budget 100000 --format json a.c");
    assert!(run.functions().iter().any(|function| function["status"] == "degraded"));
    assert_eq!(run.verdicts(), ["safe"]);
}

#[test]
fn when_intervals_run_out_too_only_constants_prove_anything() {
    let folder = Folder::with("a.c", "int f(int x) { int d = 3; while (x--) d = 4; return x / 2 + x / d; }");
    let run = folder.run("--domain intervals --budget 0 --format json a.c");
    assert_eq!(run.functions()[0]["status"], "degraded");
    assert_eq!(run.functions()[0]["loops"][0]["invariant"], "true");
    assert_eq!(run.verdicts(), ["safe", "warning"]);
}

#[test]
fn widening_delay_and_narrowing_can_be_set() {
    let folder = Folder::with(
        "a.c",
        "int g(); int f(void) { int i = 0, d = 5;\nwhile (i < 99) { i += 4; d = g() ? 7 : d; }\nreturn g(i, d); }",
    );
    let invariant = |options| {
        folder.run(&format!("-d intervals {options} --format json a.c")).functions()[0]["loops"][0]["invariant"].clone()
    };
    assert_eq!(invariant(""), "0 <= i <= 102 && 5 <= d <= 7");
    assert_eq!(invariant("--narrowing-steps 0"), "i >= 0 && 5 <= d <= 7");
    assert_eq!(invariant("--widening-delay 0"), "0 <= i <= 102 && d >= 5");
}

fn record(source: &str, options: &str, name: &str) -> Value {
    let functions = Folder::with("a.c", source).run(&format!("{options} --format json a.c")).functions();
    functions.into_iter().find(|function| function["name"] == name).unwrap()
}

fn has_limit(function: &Value, limit: &str) -> bool {
    items(&function["limits"]).contains(&json!(limit))
}

const PAIR: &str = "int any(void);
int pair(void) { int i = 0, j = 0; while (any() && i < 1000) i++, j++; return 7 / (i - j + 1); }";

#[test]
fn there_are_no_limits_without_an_open_check_or_without_a_cap() {
    assert_eq!(record(PAIR, "", "pair")["limits"], json!([]));
    assert_eq!(record("int f(int x) { return 1 / x; }", "", "f")["limits"], json!([]));
}

#[test]
fn a_dropped_attempt_of_auto_is_named_in_every_format() {
    let function = record(PAIR, "--budget 2000", "pair");
    assert!(has_limit(&function, "auto-share") && function["status"] == "complete", "{function}");
    let run = |format: &str| Folder::with("a.c", PAIR).run(&format!("a.c --budget 2000 --format {format}"));
    assert!(run("text").stdout.contains("\n  auto-share (--budget): pair\n"));
    assert!(run("html").stdout.contains("auto-share"));
    assert_eq!(run("sarif").json()["runs"][0]["results"][0]["properties"]["limits"], function["limits"]);
}

#[test]
fn running_out_of_time_is_named() {
    let function = record(PAIR, "--timeout 0.000000001", "pair");
    assert!(has_limit(&function, "time") && function["status"] == "degraded", "{function}");
}

#[test]
fn an_attempt_that_runs_out_of_memory_degrades_the_functions_that_it_was_for() {
    let folder = exponential();
    // No run fails, so stronger domains are tried.
    let calls = "inverse(b0 * b1 * b2 * b3 * b4 * b5 * b6 - 1000001) + halve(2)";
    let source = String::from_utf8(folder.read("a.c")).unwrap().replace("1 / a0", calls);
    let source = "static int inverse(int x) { return 1 / x; } static int halve(int x) { return 4 / x; }"
        .to_owned()
        + &source;
    folder.write("a.c", source);
    let functions = folder
        .run("a.c --budget 999999999999 --memory-limit 4 --entry big --inline-depth 1 --format json")
        .functions();
    for function in &functions {
        let is_affected = function["name"] == "inverse";
        assert_eq!(has_limit(function, "memory"), is_affected, "{function}");
        assert_eq!(function["status"], if is_affected { "degraded" } else { "complete" });
        assert!(!is_affected || text(&function["reason"]).contains("a caller exceeded the memory limit"));
    }
}

#[test]
fn each_cap_has_its_name() {
    let each = |count, part: &dyn Fn(usize) -> String| (0..count).map(part).collect::<String>();
    let one = "static int one(void) { return 1; }";
    let long = format!(
        "void g(int); static int same(int x) {{ {} return x; }}",
        each(2500, &|at| format!("g({at});"))
    );
    let callees = each(9, &|at| format!("static int g{at}(void) {{ return 1; }}"));
    let cases = [
        ("inline-depth", "--inline-depth 0", format!("{one} int f(void) {{ return 1 / one(); }}")),
        ("copy-size", "", format!("{long} int f(int x) {{ return 1 / same(x); }}")),
        (
            "instances",
            "",
            format!("static int one(int x) {{ {} return 1; }} int f(int x) {{ return 1 / one(x); }}", each(9000, &|at| format!("if (x == {at}) x++;"))),
        ),
        (
            "contexts",
            "",
            "static int down(int x) { return x > 0 ? down(x - 1) + 1 : 0; } int f(void) { return 1 / (down(500) - 999); }".to_owned(),
        ),
        (
            "indirect-calls",
            "",
            format!(
                "{callees} static int (*const all[])(void) = {{ {} }}; int f(int i) {{ return 1 / (all[i]() + i); }}",
                each(9, &|at| format!("g{at},"))
            ),
        ),
        (
            "targets",
            "",
            format!(
                "int f(int i) {{ int *p = 0; {} return 1 / *p; }}",
                each(17, &|at| format!("int v{at} = 1; if (i == {at}) p = &v{at};"))
            ),
        ),
        (
            "views",
            "",
            format!(
                "int f(void) {{ unsigned sum = 0, v[600] = {{0}}; {} return 1 / sum; }}",
                each(600, &|at| format!("sum ^= v[{at}];"))
            ),
        ),
        (
            "string-slots",
            "--strings bricks",
            format!(
                "unsigned long strlen(const char *); int f(void) {{ unsigned sum = 0; {} return 1 / sum; }}",
                each(65, &|at| format!("char s{at}[4] = \"\"; sum ^= strlen(s{at});"))
            ),
        ),
        (
            "initialiser-size",
            "",
            "static const char t[2 << 20] = {1, [(2 << 20) - 1] = 1}; int f(void) { return 1 / t[(2 << 20) - 1]; }"
                .to_owned(),
        ),
        ("array-cells", "", "int f(int i) { int a[20] = {0}; a[3] = 1; return 1 / a[i]; }".to_owned()),
        (
            "segments",
            "",
            format!(
                "int a[99]; int f(int i) {{ if (i < 0 || i > 50) return 0; {} return 1 / (a[i] - 1); }}",
                each(9, &|at| format!("a[i + {}] = {};", 3 * at, 2 * at + 2))
            ),
        ),
        ("narrowing-steps", "--narrowing-steps 0", "int f(int x) { while (x > 9) x--; return 1 / x; }".to_owned()),
    ];
    for (limit, options, source) in cases {
        let function = record(&source, &format!("--domain intervals {options}"), "f");
        assert!(has_limit(&function, limit) && function["status"] == "complete", "{limit}: {function}");
    }
    let refined = record("int f(int x) { while (x > 9) x--; return 1 / x; }", "--domain hypercubes", "f");
    assert!(has_limit(&refined, "grid-refinements"), "{refined}");
}

#[test]
fn a_call_that_a_later_pass_follows_is_no_limit() {
    let source = "static int same(int x) { return x; } int f(int x) { return 1 / same(x); }";
    assert_eq!(record(source, "", "f")["limits"], json!([]));
}

#[test]
fn the_limit_of_a_caller_counts_only_where_the_check_is_open() {
    let calls = String::from_iter((0..2500).map(|at| format!("g({at});")));
    let source = |argument: &str| {
        format!(
            "int g(int); static int one(void) {{ {calls} return g(0); }} static int inverse(int x) {{ return 1 / x; }}
            int limited(void) {{ int x = one(); return inverse({argument}); }} int wrong(int x) {{ return inverse(x); }}"
        )
    };
    assert_eq!(record(&source("x"), "--domain intervals", "inverse")["limits"], json!(["copy-size"]));
    assert_eq!(record(&source("2"), "--domain intervals", "inverse")["limits"], json!([]));
}
