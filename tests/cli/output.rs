use serde_json::json;

use crate::support::{Folder, items, project_path, text};

fn motor() -> Folder {
    Folder::with("motor.c", std::fs::read(project_path("examples/motor.c")).unwrap())
}

#[test]
fn diagnostics_can_be_shown_alone() {
    let (all, quiet) = (motor().run("motor.c").stdout, motor().run("--diagnostics-only motor.c").stdout);
    assert!(
        quiet.starts_with("warning[div-zero]") && all.ends_with(&quiet) && all.contains("loop at line 5")
    );
}

#[test]
fn json_has_the_fields_of_the_schema() {
    let source = "int f(void) {\n  unsigned long i = 0;\n  float x = 0.1f;\n  for (; i < -2; i++) x = -x;\n  return 8 / (int)((i & 7) + 1) + x;\n}\n";
    let run = Folder::with("a.c", source).run("--domain intervals --format json a.c");
    let function = &run.functions()[0];
    assert_eq!((run.status, &run.json()["schema"]), (Some(0), &json!(1)));
    assert_eq!(
        ["name", "file", "domain", "status"].map(|field| text(&function[field])),
        ["f", "a.c", "intervals", "complete"]
    );
    assert!(function["seconds"].is_f64());
    assert_eq!(function["loops"][0]["line"], 4);
    assert_eq!(function["loops"][0]["invariant"], "i <= 18446744073709551614 && -0.1 <= x <= 0.1");
    let bounds =
        json!({"i": ["0", "18446744073709551614"], "x": ["-0.10000000149011612", "0.10000000149011612"]});
    assert_eq!(function["loops"][0]["bounds"], bounds);
    let check = json!({"kind": "div-zero", "verdict": "safe", "file": "a.c", "line": 5, "column": 12, "message": "the divisor is never zero"});
    assert_eq!(function["checks"], json!([check]));
}

#[test]
fn each_verdict_occurs() {
    let source = "#include <assert.h>
        int divisions(int x) { int one = 1, zero = 0; x = x / one; if (zero) x = 1 / x; x = 2 / x; return 3 / zero; }
        void assertions(int x) { int one = 1; assert(one); if (!one) assert(x); assert(one > 5 || x); assert(x && !one); }";
    let four = ["safe", "unreachable", "warning", "error"];
    assert_eq!(Folder::with("a.c", source).run("--format json a.c").verdicts(), [four, four].concat());
}

#[test]
fn a_diagnostic_has_the_values_that_cause_it() {
    let source = "#include <assert.h>
        int f(int i, int n, double x) {
          if (i < 0 || i > 20 || n < 0 || n > 40 || !(x >= 0 && x <= 1e10)) return 0;
          assert(i < 19);
          return (100 / (16 - i)) ^ (1 << n) ^ (int)x ^ (i * 200000000);
        }";
    let checks =
        Folder::with("a.c", source).run("--domain intervals --checks all --format json a.c").checks();
    let alarms: Vec<_> = checks
        .iter()
        .filter(|check| check["verdict"] != "safe")
        .map(|check| text(&check["message"]))
        .collect();
    let expected = [
        "the assertion may fail: `i` is in [19, 20]",
        "the divisor may be zero: the divisor is in [-2, 16]; it may fail when `i` is 16",
        "the signed value that is shifted may be negative or too large: the result is in [1, 2147483648]; it may fail when `n` is 31",
        "the shift amount may be outside [0, 31]: `n` is in [0, 40]",
        "the value may not fit a signed 32-bit integer: `x` is in [0.0, 10000000000.0]",
        "the result may not fit a signed 32-bit integer: the result is in [0, 3600000000]; it may fail when `i` is in [11, 18]",
    ];
    assert_eq!(alarms, expected);
}

#[test]
fn every_kind_of_input_gives_the_same_verdicts() {
    let folder = motor();
    folder.clang("motor.c -o plain.bc");
    folder.clang("-g -S motor.c -o text.ll");
    folder.clang("-g -Xclang -disable-O0-optnone motor.c -o unmarked.bc");
    folder.tool("clang-14", ["-g", "-S", "-emit-llvm", "motor.c", "-o", "old.ll"]);
    for file in ["motor.c", "plain.bc", "text.ll", "unmarked.bc", "old.ll"] {
        assert_eq!(folder.run(&format!("--format json {file}")).verdicts(), ["safe", "warning"], "{file}");
    }
    let plain = &folder.run("--format json plain.bc").functions()[0];
    assert_eq!(
        (&plain["file"], &plain["checks"][0]["line"], &plain["loops"][0]["line"]),
        (&json!("plain.bc"), &json!(null), &json!(null))
    );
    assert_eq!(plain["loops"][0]["bounds"]["%5"], json!(["0", "100"]));
}

#[test]
fn flags_reach_clang_and_select_checks_and_functions() {
    let folder =
        Folder::with("a.c", "int first(int x) { return x / D + 1; } int second(int x) { return x << D; }");
    let kinds = |options: &str| -> Vec<_> {
        folder
            .run(&format!("--format json {options} a.c -- -DD=4"))
            .checks()
            .iter()
            .map(|check| text(&check["kind"]).to_owned())
            .collect()
    };
    assert_eq!(kinds(""), ["div-zero", "shift"]);
    assert_eq!(kinds("--checks overflow"), ["overflow"; 3]);
    assert_eq!(kinds("--function s*d"), ["shift"]);
}

#[test]
fn an_inlined_check_is_listed_once_under_its_own_function() {
    let source = "static unsigned share(unsigned d) { return 100000 / d; }
        unsigned fine(unsigned d) { return share(d | 1); }
        unsigned faulty(unsigned d) { return share(d); }";
    let folder = Folder::with("a.c", source);
    for options in ["", "--function share"] {
        let functions = folder.run(&format!("--format json {options} a.c -- -O2")).functions();
        let with_checks: Vec<_> =
            functions.iter().filter(|function| !items(&function["checks"]).is_empty()).collect();
        assert_eq!((with_checks.len(), text(&with_checks[0]["name"])), (1, "share"));
        assert_eq!(
            items(&with_checks[0]["checks"]).iter().map(|check| text(&check["verdict"])).collect::<Vec<_>>(),
            ["warning"]
        );
    }
}

#[test]
fn an_invariant_names_copies_constants_and_shadowed_variables() {
    let source = "int g(int);\nint f(int x) {\n  int i = 7, copy = x;\n  { int i = 0;\n    while (i < 3) i++; }\n  return g(i) + g(copy) + g(x);\n}";
    let run = Folder::with("a.c", source).run("--format json a.c");
    assert_eq!(run.functions()[0]["loops"][0]["invariant"], "0 <= i <= 3 && i@3 == 7 && copy == x");
}

#[test]
fn a_large_invariant_is_abbreviated_with_its_size() {
    let (folder, case) = (Folder::new(), project_path("c-tests/core/disjunctions.c"));
    let show = |flag| {
        folder.run_with(["--domain=boxes", "--function=*channels", flag, case.to_str().unwrap()]).stdout
    };
    assert!(show("-j1").contains("&& ... (") && show("-j1").contains(" nodes, 8589934591 boxes)"));
    let source = format!(
        "int g(); void f(void) {{ int x = 0; {} while (g()) g(x); }}",
        (1..40).map(|at| format!("if (g()) x = {};", 2 * at)).collect::<String>()
    );
    folder.write("a.c", source);
    assert!(folder.run("-d boxes a.c").stdout.contains("0 <= x <= 78 && ... (80 nodes, 40 boxes)"));
    assert!(folder.run("-d boxes --full-invariants a.c").stdout.contains("x == 76 || x == 78\n"));
}

#[test]
fn a_goto_loop_is_at_its_label() {
    let source = "int g();\nvoid f(void) { int i = 0;\nretry:\n\nfor (; i < 9; i++) g();\nif (g()) { i = 0; goto retry; } }";
    assert!(
        Folder::with("a.c", source)
            .run("a.c")
            .stdout
            .contains("line 3: i == 0\n  loop at line 5: 0 <= i <= 9\n")
    );
}

#[test]
fn a_function_of_the_program_is_no_assertion_handler() {
    let source = "static void _assert(int c) {} int main(void) { _assert(1); }";
    assert!(Folder::with("a.c", source).run("--format json a.c").checks().is_empty());
}
