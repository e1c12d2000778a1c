//! The library, as a program outside the crate uses it.

#[path = "../examples/offsets/domain.rs"]
mod domain;

use ira_rs::{Analysis, CheckKind, Verdict};

#[test]
fn an_added_domain_proves_what_intervals_cannot() {
    ira_rs::register_domain::<domain::Offsets>("offsets", "Constant differences").unwrap();
    let [plain, added] = ["intervals", "offsets+signs"].map(|name| {
        let analysis =
            Analysis::default().domain(name).unwrap().checks(&[CheckKind::DivZero]).clang_flag("-std=c11");
        analysis.run("examples/counters.c").unwrap().remove(0)
    });
    assert_eq!([plain.checks[0].verdict, added.checks[0].verdict], [Verdict::Warning, Verdict::Safe]);
    assert!(added.loops[0].invariant.contains("sent == received + 1"), "{}", added.loops[0].invariant);
}

#[test]
fn errors_name_their_cause() {
    let causes = [
        (ira_rs::register_domain::<domain::Offsets>("boxes", "").unwrap_err(), "is taken"),
        (Analysis::default().domain("cubes").unwrap_err(), "unknown domain"),
        (Analysis::default().run("missing.c").unwrap_err(), "cannot read the file"),
        (Analysis::default().entry("start").run("examples/motor.c").unwrap_err(), "is not defined"),
    ];
    causes.iter().for_each(|(error, cause)| assert!(error.to_string().contains(cause), "{error}"));
}
