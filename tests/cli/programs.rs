//! Calls, whole programs, and what is reported about accesses.

use serde_json::json;

use crate::support::Folder;
use crate::support::project_path;

const SHARE: &str = "static int share(int total, int people) { return total / people; }
int split(int people) { return share(100, people); }
int main(void) { return split(4) + split(0); }";

#[test]
fn an_alarm_in_a_callee_is_listed_once_with_its_calls() {
    let folder = Folder::with("a.c", SHARE);
    let checks = folder.run("--entry main --checks div-zero --format json a.c").checks();
    let calls = json!([{"function": "main", "file": "a.c", "line": 3}, {"function": "split", "file": "a.c", "line": 2}]);
    assert_eq!((checks.len(), &checks[0]["verdict"], &checks[0]["calls"]), (1, &json!("warning"), &calls));
    let text = folder.run("--entry main a.c").stdout;
    assert!(
        ["`people` is 0", "called from `split` at a.c:2", "called from `main` at a.c:3"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
}

#[test]
fn the_depth_limits_how_far_calls_are_followed() {
    let folder = Folder::with(
        "a.c",
        "int two(void) { return 2; } int also(void) { return two(); } int f(void) { return 8 / also(); }",
    );
    let verdicts = [0, 1, 2]
        .map(|depth| folder.run(&format!("--inline-depth {depth} --format json a.c")).verdicts().concat());
    assert_eq!(verdicts, ["warning", "warning", "safe"]);
}

#[test]
fn selecting_a_function_does_not_change_its_verdicts() {
    let folder = Folder::with(
        "a.c",
        "static int f(int a, int b) { return 8 / (a - b); } int g(void) { return f(1, 2) + f(2, 1); }",
    );
    assert_eq!(folder.run("--function f --format json a.c").verdicts(), ["safe"]);
}

#[test]
fn an_entry_links_its_files_and_leaves_other_functions_unreachable() {
    let folder = Folder::with("a.c", "extern int d; int f(int); int main(void) { return f(d); }");
    folder.write("b.c", "int d = 4; int f(int by) { return 8 / by; } int unused(int by) { return 8 / by; }");
    let verdicts = |flags| folder.run(&format!("{flags} --checks div-zero --format json a.c b.c")).verdicts();
    assert_eq!(verdicts(""), ["warning", "warning"]);
    assert_eq!(verdicts("--entry main"), ["safe", "unreachable"]);
    folder.run("--entry start a.c b.c").assert_refused("the entry `start` is not defined");
    folder.run("--entry main a.c b.c b.c").assert_refused("cannot link b.c");
    folder.run("--entry main a.c absent.c").assert_refused("absent.c: cannot read");
}

#[test]
fn a_constructor_runs_before_the_entry() {
    let source = "int d = 4; __attribute__((constructor)) static void early(void) { d = 0; } int main(void) { return 8 / d; }";
    assert_eq!(
        Folder::with("a.c", source).run("--entry main --checks div-zero --format json a.c").verdicts(),
        ["warning"]
    );
}

#[test]
fn functions_without_a_model_are_listed() {
    let source = "#include <string.h>\nvoid poll(void); int __VERIFIER_nondet_int(void);
        int f(char *s) { poll(); return strlen(s) + __VERIFIER_nondet_int(); }";
    let folder = Folder::with("a.c", source);
    assert_eq!(folder.run("--format json a.c").json()["unknown_functions"], json!(["poll"]));
    assert!(folder.run("a.c").stdout.contains("Nothing is known about these functions: poll\n"));
}

#[test]
fn an_alarm_about_an_access_names_its_cause() {
    for (body, cause, evidence) in [
        ("int a[4] = {0}; return a[i];", "range", "in an object of size 16"),
        ("return p[1];", "unknown-object", "`p` may point to an unknown object"),
        (
            "int *q = __builtin_malloc(4); __builtin_free(q); return *q;",
            "lifetime",
            "its object may have ended",
        ),
    ] {
        let folder = Folder::with("a.c", format!("int f(int *p, int i) {{ {body} }}"));
        let checks = folder.run("--checks bounds --format json a.c").checks();
        let alarm = checks.last().unwrap();
        assert!(alarm["cause"] == cause && alarm["message"].as_str().unwrap().contains(evidence), "{alarm}");
    }
}

#[test]
fn an_invariant_names_fields_and_summaries() {
    let source = "struct { int limit; short seen[40]; } s;
        int main(int argc) { s.limit = 9; for (int i = 0; i < s.limit; i++) s.seen[i] = i; return 7 / (s.seen[argc & 7] + 1); }";
    let run = Folder::with("a.c", source).run("--entry main --domain intervals --format json a.c");
    let bounds = json!({"i": ["0", "9"], "s.limit": ["9", "9"], "s.seen[*]": ["0", "32767"]});
    bounds.as_object().unwrap().iter().for_each(|(name, range)| {
        assert_eq!(run.functions()[0]["loops"][0]["bounds"][name], *range, "{}", run.stdout)
    });
}

#[test]
fn code_that_no_call_names_can_write_globals() {
    for source in [
        "int g = 1; void ext(void); static void run(void (*f)(void)) { f(); } int main(void) { run(ext); return 8 / g; }",
        "int g = 1; extern void (*hook)(void); int main(void) { hook(); return 8 / g; }",
        "static int g = 1; int main(void) { __asm__(\"movl $0, g(%rip)\"); return 8 / g; }",
        "static int g = 1; static void *pick(void) { g = 0; return 0; } void f(void) __attribute__((ifunc(\"pick\")));
         int main(void) { return 8 / g; }",
    ] {
        let run = Folder::with("a.c", source).run("--entry main --checks div-zero --format json a.c");
        assert_eq!(run.verdicts(), ["warning"], "{source}");
    }
}

#[test]
fn a_pointer_that_only_may_be_uninitialised_is_no_error() {
    let source = "int f(int i) { int *t[20]; for (int k = 0; k < 20; k++) t[k] = 0; int *p = t[i & 15]; return p ? *p : 0; }";
    assert!(
        !Folder::with("a.c", source)
            .run("--checks all --format json a.c")
            .verdicts()
            .contains(&"error".to_owned())
    );
}

#[test]
fn the_library_runs_the_hooks_that_a_program_gives_it() {
    for (definitions, before, call) in [
        ("", "initstate(1, (char *)state, sizeof state)", "random()"),
        ("", "initstate(1, (char *)state, sizeof state)", "srand(2)"),
        (
            "int print() { return state[4] = 0; }",
            "register_printf_specifier('W', print, print)",
            "snprintf(text, 9, \"%W\")",
        ),
        ("void *malloc(size_t size) { state[4] = 0; return state + 8; }", "", "strdup(text)"),
        ("void *malloc(size_t size) { state[4] = 0; return state + 8; }", "", "puts(text)"),
        (
            "int print() { return state[4] = 0; }",
            "register_printf_specifier('s', print, print)",
            "perror(text)",
        ),
        ("void free(void *block) { state[4] = 0; }", "", "sscanf(text, \"%*f\")"),
        ("int _write(int file, char *bytes, int count) { return state[4] = 0; }", "", "puts(text)"),
    ] {
        let verdicts = |hook: [&str; 2], flags: &str| {
            let source = format!(
                "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\nstatic int state[32];\n{}\n\
                 int main(void) {{ char text[9] = \"\"; {}; state[4] = 1; {call}; return 1 / state[4]; }}",
                hook[0], hook[1]
            );
            Folder::with("a.c", source)
                .run(&format!("a.c --checks div-zero --format json {flags}"))
                .verdicts()
        };
        for flags in ["", "--entry main", "--entry main --strings prefix"] {
            assert_eq!(verdicts([definitions, before], flags), ["warning"], "{call} {flags}");
            assert_eq!(verdicts(["", ""], flags), ["safe"], "{call} {flags}");
        }
    }
}

#[test]
fn a_dump_shows_each_stage() {
    let source = "static int rate = 4; static int half(int *x) { rate = 2; return *x / rate; } int main(void) { int six = 6, three = half(&six); return three / rate; }";
    let folder = Folder::with("a.c", source);
    let expected = [
        ("ir", &["function half(", "Store(@rate, 2)", "Divide { signed: true }"][..]),
        ("flow", &["flow half", "check div-zero: true"]),
        (
            "summaries",
            &["summary of half", "argument 1 points to six", "six is 6", "result is 3", "rate is 2"],
        ),
    ];
    for (stage, parts) in expected {
        let dump = folder.run(&format!("--entry main --function half --dump {stage} a.c")).stdout;
        assert!(parts.iter().all(|part| dump.contains(part)) && !dump.contains("main"), "{dump}");
    }
}

#[test]
fn depth_limits_calls_only_where_the_user_sets_it() {
    let chain = String::from_iter(
        (1..=300).map(|level| format!("static int f{level}(int *x) {{ return f{}(x); }}", level - 1)),
    );
    let source = format!(
        "static int f0(int *x) {{ return *x; }} {chain} int main(void) {{ int one = 1; return 8 / f300(&one); }}"
    );
    let folder = Folder::with("a.c", &source);
    for (options, verdict) in [
        ("--entry main", "safe"),
        ("", "safe"),
        ("--entry main --inline-depth 300", "warning"),
        ("--entry main --inline-depth 301", "safe"),
    ] {
        let run = folder.run(&format!("{options} --checks div-zero --format json a.c"));
        assert_eq!(run.verdicts(), [verdict], "{options}");
    }
}

#[test]
fn the_results_of_summaries_do_not_depend_on_the_jobs() {
    let case = std::fs::read_to_string(project_path("c-tests/calls/memory.c")).unwrap();
    let folder = Folder::with(
        "a.c",
        case.replace("../harness.h", project_path("c-tests/harness.h").to_str().unwrap()),
    );
    let [first, second] =
        [1, 4].map(|jobs| folder.run(&format!("--entry main --show-proofs -j {jobs} a.c")).stdout);
    assert!(first == second && first.contains("called from `main`"), "{first}\n{second}");
}

#[test]
fn a_recursion_past_the_budget_still_gets_its_alarm() {
    let source = "int input(void); static int f(int x) { return input() ? f(input()) : 1 / x; } int main(void) { return f(1); }";
    for budget in [1, 30, 100, 300] {
        let run = Folder::with("a.c", source).run(&format!("-q --entry main --budget {budget} a.c"));
        assert!(run.status == Some(1) && run.stdout.contains("warning[div-zero]"), "{}", run.stdout);
    }
}
