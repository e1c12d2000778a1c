//! Each kind of wrong claim is found. The claims come from analysing one program, and the runs from
//! another with the same shape.

use super::*;
use crate::ir::CheckKind;

fn violations(analysed: &str, executed: &str, domain: &str) -> Vec<Violation> {
    let scratch = Scratch::new().unwrap();
    let [analysed, executed] = [("analysed.c", analysed), ("executed.c", executed)].map(|(name, body)| {
        let path = scratch.path().join(name);
        std::fs::write(&path, format!("int __VERIFIER_nondet_int(void);\n#define any __VERIFIER_nondet_int\nint main(void) {{\n{body}\n}}")).unwrap();
        Program::read(&path, &[]).unwrap()
    });
    let options = [Options {
        domain: domain.parse().unwrap(),
        checks: CheckKind::every().collect(),
        ..Options::default()
    }];
    let claims = Claims::of(
        &engine::facts(analysed.lower(options[0].checks).unwrap(), &options[0]).unwrap(),
        &options,
    )
    .unwrap();
    let settings = Settings {
        seed: 0,
        runs: Some(20),
        time_limit: Duration::from_secs(600),
        shows_output: false,
        link_flags: vec![],
        arguments: vec![],
    };
    test_claims(
        &claims,
        &executed,
        &constants_of(&executed.lower(options[0].checks).unwrap()),
        Path::new("input"),
        &options,
        &settings,
    )
    .unwrap()
    .violations
}

#[test]
fn a_state_inside_the_bounds_but_outside_the_invariant_is_a_violation() {
    let program =
        |gain| format!("int on = 0, gain = 0;\nwhile (any()) {{ on = 1; gain = {gain}; }} return on ^ gain;");
    assert!(violations(&program(9), &program(9), "boxes").is_empty());
    assert!(violations(&program(9), &program(5), "intervals").is_empty());
    let found = &violations(&program(9), &program(5), "boxes")[0];
    assert_eq!(
        (found.kind, found.line, found.function.as_str()),
        (ViolationKind::Invariant, Some(5), "main")
    );
    assert_eq!(format!("{:?}", found.values), r#"{"on": "1", "gain": "5"}"#);
    assert_eq!(found.invariant.as_deref(), Some("(on == 0 && gain == 0) || (on == 1 && gain == 9)"));
}

#[test]
fn reaching_unreachable_code_is_a_violation() {
    let program = |value| format!("int x = {value}; if (x > 5) return 1; return x / 2;");
    assert_eq!(violations(&program(1), &program(7), "intervals")[0].kind, ViolationKind::Unreachable);
}

#[test]
fn each_kind_of_safe_check_that_fails_is_a_violation() {
    for (template, harmless, faulty, kind) in [
        ("int x = #; return 7 / x;", "1", "0", "div-zero"),
        ("double x = #; return 7 / x > 1;", "1", "-0.0", "div-zero"),
        ("int x = #; return x / -1;", "1", "-2147483647 - 1", "overflow"),
        ("long x = #; return x * 2 > 0;", "1", "4611686018427387904", "overflow"),
        ("int x = #; return 1 << x;", "30", "32", "shift"),
        ("double x = #; return x;", "-2147483648.5", "-2147483649.0", "float-cast"),
        ("void __VERIFIER_assert(int); int x = #; __VERIFIER_assert(x);", "1", "0", "assert"),
        ("int a[4] = {0}, i = #; return a[i];", "3", "4", "bounds"),
        ("static char a[8], b[8]; char *p = a + #; return *p + *b;", "7", "8", "bounds"),
        ("struct { int a[2], b; } s = {0}; int i = #; return s.a[i];", "1", "2", "bounds"),
        ("char *p = __builtin_malloc(#); if (p) __builtin_memset(p, 0, 9);", "9", "8", "bounds"),
        ("char *p = __builtin_malloc(9); if (p) __builtin_free(p + #);", "0", "1", "free"),
        ("static const int k = 1; static int v; int *p = #; *p = 0;", "&v", "(int *)&k", "bounds"),
        ("int v = 0, *p; { int w = 0, *q = &w, *r = &v; p = #; } return *p;", "r", "q", "bounds"),
        ("int x = #; return x << 1;", "1", "-1", "overflow"),
        ("unsigned x = #; return x - 1 > 0;", "1", "0", "wrap"),
        ("int x = #; short y = x;", "32767", "32768", "wrap"),
        ("unsigned x = #; return __builtin_clz(x);", "1", "0", "assert"),
        ("int n = #; char a[n];", "1", "0", "bounds"),
        ("struct { int a[2], b[9]; } s; int i = #, *p = &s.a[i];", "2", "3", "bounds"),
    ] {
        let (harmless, faulty) = (template.replace('#', harmless), template.replace('#', faulty));
        assert!(violations(&harmless, &harmless, "intervals").is_empty(), "{harmless}");
        assert_eq!(
            violations(&harmless, &faulty, "intervals")[0].message,
            format!("a check of kind {kind} was called safe, but failed")
        );
        assert!(
            violations(&faulty, &harmless, "intervals")[0]
                .message
                .ends_with("was called an error, but passed")
        );
    }
}
