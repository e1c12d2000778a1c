use crate::support::{Folder, text};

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
        let run = folder.run(&format!("{limits} --domain boxes --format json a.c"));
        let functions = run.functions();
        assert_eq!([&functions[0]["status"], &functions[1]["status"]], ["degraded", "complete"]);
        assert!(text(&functions[0]["reason"]).contains(option), "{}", functions[0]["reason"]);
        assert_eq!(run.verdicts(), [&["safe"; 40][..], &["warning", "safe"]].concat());
    }
    assert!(
        folder
            .run("--domain boxes --budget 100000 a.c")
            .stdout
            .contains("`big` (a.c:1) was analysed with less precision: `boxes` exceeded")
    );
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
