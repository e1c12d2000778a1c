//! What `--entry` says about the code that it does not reach.

use serde_json::{Value, json};

use crate::support::Folder;

const HANDLERS: &str = "int zero;
void handler(void) { zero = 1 / zero; }
void idle(void) {}
static int helper(int x) { return 1 / x; }
int debug(int x) { return helper(x); }
int in_table(int x) { return x / 2; }
int (*table[])(int) = {in_table};
void used(void) {}
int main(void) { int verbose = 0; if (verbose) debug(0); used(); return 0; }";

#[test]
fn every_format_names_the_visible_functions_that_are_never_reached() {
    let (folder, names) = (Folder::with("a.c", HANDLERS), json!(["debug", "handler", "idle"]));
    assert_eq!(folder.run("a.c --entry main --format json").json()["unreached_functions"], names);
    let sarif = folder.run("a.c --entry main --format sarif").json();
    assert_eq!(sarif["runs"][0]["properties"]["unreachedFunctions"], names);
    for format in ["text", "html", "sarif"] {
        let run = folder.run(&format!("a.c --entry main --format {format}"));
        assert!(run.stdout.contains("never reaches these functions: debug, handler, idle"), "{}", run.stdout);
        assert!(run.stdout.contains("interrupt handler") && run.status == Some(0));
    }
    assert_eq!(folder.run("a.c --format json").json()["unreached_functions"], json!([]));
}

/// For each check that lies behind a fault: its line, and the kind and line of the fault.
fn behind(source: &str, checks: &str) -> Value {
    let run = Folder::with("a.c", source).run(&format!("a.c --entry main --checks {checks} --format json"));
    let marked = run.checks().into_iter().filter(|check| !check["behind"].is_null());
    let mut found = Vec::from_iter(
        marked.map(|check| json!([check["line"], check["behind"]["kind"], check["behind"]["line"]])),
    );
    found.sort_by_key(|entry| entry[0].as_u64());
    assert_eq!(run.json()["summary"]["behind_faults"], found.len());
    found.into()
}

#[test]
fn the_checks_behind_a_certain_fault_are_counted_and_other_dead_code_is_not() {
    let source = "int any(void);
        static int inner(int x) { return 1 / x; }
        static int outer(int x) { return inner(x); }
        int main(void) { int zero = 0;
          if (zero) any() / any();
          if (any()) { int x = 1 / zero;
            return 2 / outer(x); }
          return 3 / any(); }";
    assert_eq!(behind(source, "div-zero"), json!([[2, "div-zero", 6], [7, "div-zero", 6]]));
    for format in ["text", "html", "sarif"] {
        let run =
            Folder::with("a.c", source).run(&format!("a.c --entry main --checks div-zero --format {format}"));
        assert!(
            run.stdout.contains("behind the certain `div-zero` fault at a.c:6: 2 checks"),
            "{}",
            run.stdout
        );
    }
}

#[test]
fn a_fault_that_is_certain_in_one_call_cuts_off_the_rest_of_the_caller() {
    let source = "int any(void); static int share(int x) { return 6 / x; }
        int main(void) { share(2); share(0);
          return 1 / any(); }";
    assert_eq!(behind(source, "div-zero"), json!([[3, "div-zero", 1]]));
}

#[test]
fn a_fault_is_named_whether_or_not_its_kind_is_checked() {
    for (fault, kind, others) in [
        ("int *p = 0; x = *p;", "null", "bounds,div-zero"),
        ("x = 2147483647; x++;", "overflow", "div-zero"),
        ("x = 1 << (x + 40);", "shift", "div-zero"),
        ("assert(x);", "assert", "div-zero"),
    ] {
        let source = format!(
            "#include <assert.h>\nunsigned any(void); int main(void) {{ int x = 0; {fault}\nreturn 1 / (x ^ any()); }}"
        );
        for checks in ["div-zero,assert,shift,overflow,null,bounds", others] {
            assert_eq!(behind(&source, checks), json!([[3, kind, 2]]), "{fault} {checks}");
        }
    }
}

#[test]
fn an_exit_and_a_float_division_are_no_cut() {
    let source = "void exit(int); unsigned any(void);
        int main(void) { int zero = 0; double x = 1.0 / zero; if (!zero) exit(x > 0); return 1 / any(); }";
    assert_eq!(behind(source, "div-zero"), json!([]));
}
