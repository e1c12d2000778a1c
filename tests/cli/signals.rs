//! `--signal` and `ira-rs signal`.

use crate::support::{Folder, items, project_path, script};

const SINE: &str = "--signal sensor=sin(2*pi*t) --sample-period 1/8";

fn with_examples() -> Folder {
    let folder = Folder::new();
    for name in ["integrator.c", "oven.c", "oven.csv"] {
        folder.write(name, std::fs::read(project_path("examples").join(name)).unwrap());
    }
    folder
}

#[test]
fn the_tables_of_the_thesis_are_reproduced() {
    script("signal_tables.py", "");
}

#[test]
fn a_signal_proves_the_integrator_under_each_domain_that_has_bounds() {
    let folder = with_examples();
    assert_eq!(folder.run("integrator.c --format json").verdicts(), ["warning"]);
    for domain in crate::support::domains() {
        let verdicts = folder.run(&format!("integrator.c {SINE} --domain {domain} --format json")).verdicts();
        assert_eq!(verdicts == ["warning"], domain == "signs" || domain == "congruences", "{domain}");
    }
    let either = folder.run(&format!("integrator.c {SINE} --signal sensor=0.1 --format json"));
    assert_eq!(either.verdicts(), ["warning"]);
}

#[test]
fn a_signal_adds_no_checks() {
    let folder = with_examples();
    let count =
        |flags| folder.run(&format!("integrator.c {flags} --checks all --format json")).verdicts().len();
    assert_eq!(count(SINE), count(""));
}

#[test]
fn an_endless_loop_knows_the_range() {
    let source = "volatile float x; int main(void) { for (;;) { 1 / x; 1 / (x - 0.75f); } }";
    let run = Folder::with("a.c", source)
        .run("a.c --signal x=0.5+exp(-t)*(1+sin(t)) --sample-period 0.01 --format json");
    assert_eq!(run.verdicts(), ["safe", "warning"]);
}

#[test]
fn the_time_is_unknown_where_other_code_may_have_read() {
    let source = "volatile int x; int main(void) { return 1 / (x - 1); }";
    let folder = Folder::with("a.c", source);
    folder.write("b.c", "extern volatile int x; __attribute__((constructor)) void early(void) { x; }");
    let verdicts = |inputs| {
        folder
            .run(&format!("{inputs} --checks div-zero --signal x=t --sample-period 1 --format json"))
            .verdicts()
    };
    assert_eq!(
        ["a.c", "a.c b.c", "a.c b.c --entry main"].map(verdicts),
        [["safe"], ["warning"], ["warning"]]
    );
}

#[test]
fn no_read_goes_uncounted() {
    let run = |sources: &[&str], flags: &str| {
        let folder = Folder::new();
        let names = Vec::from_iter((0..sources.len()).map(|number| format!("{number}.c")));
        names.iter().zip(sources).for_each(|(name, source)| folder.write(name, source));
        folder.run(&format!(
            "{} --entry main --checks div-zero --signal x=t --sample-period 1 --format json {flags}",
            names.join(" ")
        ))
    };
    for first_read in [
        "((volatile char *)&x)[1]",
        "__atomic_exchange_n(&x, 0, 0)",
        "struct s { int n; } s = *(volatile struct s *)&x",
    ] {
        let outcome =
            run(&[&format!("volatile int x; int main(void) {{ {first_read}; return 1 / (x - 1); }}")], "");
        assert!(
            outcome.verdicts() == ["warning"] && outcome.stderr.contains("whose time is not known"),
            "{first_read}"
        );
    }
    let handler =
        run(&["volatile int x; void handler(void) { x; } int main(void) { return 1 / (x - 1); }"], "");
    assert!(handler.verdicts() == ["warning"] && handler.stderr.contains("`handler` makes some"));
    assert_eq!(
        run(&["int main(void) { static volatile int x; x; return 1 / (x - 1); }"], "").verdicts(),
        ["error"]
    );

    let header = "static int x(void) { return *(volatile int *)64; } void skip(void);";
    let units = [
        format!("{header} int main(void) {{ skip(); return 1 / (x() - 1); }}"),
        format!("{header} void skip(void) {{ x(); }}"),
    ];
    assert_eq!(run(&units.each_ref().map(String::as_str), "").verdicts(), ["error"]);
    run(&["int x(void) { return *(volatile int *)64; } int main(void) { return 1 / x(); }"], "-- -O2")
        .assert_refused("-O0");
}

#[test]
fn validation_feeds_the_signal() {
    let folder = with_examples();
    let validate = |flags: &str| {
        let result = folder
            .run(&format!("validate {flags} --domain intervals,octagons,boxes --runs 20 --format json"))
            .json();
        assert!(
            items(&result["violations"]).is_empty() && result["states_checked"].as_u64() > Some(50),
            "{result}"
        );
        result["runs"]["finished"] == 20
    };
    assert!(validate(
        "integrator.c --signal sensor=sin(2*pi*t)+[-0.01,0.01] --sample-period 1/8 --signal-step 0.02"
    ));
    assert!(!validate(
        "integrator.c --signal sensor=max(ln(t+1),abs(cos(t))^3)/(2+exp(-t)) --sample-period 0.1"
    ));
    assert!(validate("oven.c --signal read_celsius=oven.csv --signal-tolerance 0.5 --sample-period 1"));
    assert!(!validate("oven.c --signal read_celsius=oven.csv --signal-tolerance 3 --sample-period 1"));
}

#[test]
fn a_sweep_notices_a_changed_trace() {
    let (folder, sweep) = (
        with_examples(),
        "sweep -d intervals --out out oven.c --signal read_celsius=oven.csv --sample-period 1",
    );
    assert_eq!(folder.run(sweep).status, Some(0));
    assert!(folder.run(sweep).stderr.contains("1 done before"));
    folder.write("oven.csv", "0,0\n50,900\n");
    assert_eq!(folder.run(sweep).status, Some(1));
}

#[test]
fn a_plot_has_a_panel_for_the_signal_and_one_for_the_variable() {
    let folder = with_examples();
    folder.write("endless.c", "volatile float sensor; int going(void); int main(void) { float y = 0; while (going()) y += (sensor - y) / 4; return y; }");
    for (file, variable, corners) in [("integrator.c", "total", 208), ("endless.c", "y", 2000)] {
        folder.run(&format!("{file} {SINE} --plot p.svg --plot-variable {variable}"));
        let plot = String::from_utf8(folder.read("p.svg")).unwrap();
        let outlines = Vec::from_iter(plot.lines().filter(|line| line.starts_with("<polygon")));
        assert!(plot.contains(&format!("The bounds of {variable}")) && !plot.contains("NaN"));
        assert!(outlines.len() == 2 && outlines[1].matches(',').count().abs_diff(corners) <= 2, "{file}");
    }
    folder
        .run(&format!("integrator.c {SINE} --plot p.svg --plot-variable sum"))
        .assert_refused("`tick`, `total`");
    folder
        .run("oven.c --signal read_celsius=oven.csv --sample-period 1 --plot oven.csv")
        .assert_refused("replace an input");
}

#[test]
fn mistakes_are_named_at_their_place() {
    let folder = with_examples();
    folder.write("bad.csv", "t;v\n0;1\n1;high\n");
    folder.write("a.c", "int plain; volatile int row[2]; int f(void); int (*kept)(void) = f; int main(void) { return plain + row[1]; }");
    for (signal, cause) in [
        (
            "x=2*sni(t)",
            "unknown name `sni`; the names are t, pi, sin, cos, exp, ln, abs, min and max\n  2*sni(t)\n    ^",
        ),
        ("x=2t", "expected an operator"),
        ("x=[1,0]", "the upper bound is below the lower"),
        ("sin(t)", "expected NAME=FORMULA"),
        ("x=bad.csv", "bad.csv: line 3, column 2: expected a number, and found \"high\""),
        ("x=missing.csv", "missing.csv: cannot read it"),
        ("x=oven.csv:Pressure", "Temperature"),
        ("plain=t", "`plain` cannot be a signal: it is not volatile"),
        ("row=t", "integer of up to 64 bits"),
        ("f=t", "its address is taken"),
    ] {
        folder.run(&format!("a.c --sample-period 1 --signal {signal}")).assert_refused(cause);
    }
    folder.run("a.c --signal x=t").assert_refused("--sample-period");
    folder.run("a.c --signal x=t --sample-period 0").assert_refused("positive");
    folder.run("signal t").assert_refused("--until");
    assert!(
        folder
            .run("a.c --signal x=t --sample-period 1")
            .stderr
            .contains("no read of a variable or a function `x`")
    );
}
