//! Choosing and combining domains.

use crate::support::Folder;

/// The last example of section 2.11.4 of the thesis, with the array's length as a number.
const ARRAY: &str = "
    void __VERIFIER_assert(int);
    void fill(int k) {
      int length = k <= 2 ? 1 : k;
      for (int i = 3; i < k; i++) __VERIFIER_assert(i < length);
    }";

const FLAG: &str = "
    int any(void);
    int gain(void) {
      int on = 0, divisor = 0;
      while (any()) { if (any()) on = 1, divisor = 5; else on = 0, divisor = 0; }
      return on ? 100 / divisor : 0;
    }";

const FIRST_ROUND: &str = "
    int average(int n) {
      int last = 0, i = 0;
      for (; i < n; i++) last = 7;
      return i > 0 ? 100 / last : 0;
    }";

fn verdict(source: &str, flags: &str) -> String {
    Folder::with("a.c", source).run(&format!("{flags} --format json a.c")).verdicts().concat()
}

#[test]
fn a_partition_proves_what_its_base_domain_cannot() {
    for (source, domain, partitions) in [
        (ARRAY, "octagons", ["k:2", "k", "auto"]),
        (FLAG, "intervals", ["flags", "on", "auto"]),
        (FIRST_ROUND, "intervals", ["loops", "i:0", "auto"]),
    ] {
        assert_eq!(verdict(source, &format!("--domain {domain}")), "warning", "{source}");
        for partition in partitions {
            let flags = format!("--domain {domain} --partition {partition}");
            assert_eq!(verdict(source, &flags), "safe", "{flags} {source}");
        }
    }
}

#[test]
fn a_partition_by_an_unknown_variable_gets_a_warning() {
    let run = Folder::with("a.c", FLAG).run("--partition on,off a.c");
    assert_eq!(run.stderr, "warning: a.c has no variable `off` to partition by\n");
}

#[test]
fn a_proof_shows_its_hole() {
    let source = "double f(double d) { return d > 0.5 || d < -0.5 ? 1 / d : 0; }";
    let run = Folder::with("a.c", source).run("--domain donut --show-proofs a.c");
    assert!(run.stdout.contains("no state has -0.5 <= d <= 0.5"), "{}", run.stdout);
}

#[test]
fn the_hole_that_a_division_needs_outlasts_later_ones() {
    let others: String = (1..30).map(|n| format!("if (x == {}) return 0;\n", 7 * n)).collect();
    let source = format!("int f(int d, int x) {{ if (d == 3) return 0; {others} return x / (d - 3); }}");
    assert_eq!(verdict(&source, "--domain donut"), "safe");
}

#[test]
fn a_bad_combination_is_refused_with_its_cause() {
    let folder = Folder::with("a.c", FLAG);
    for (flags, cause) in [
        ("--domain donut:boxes/intervals", "is not donut:OUTER/HOLE"),
        ("--domain donut:octagons", "is not donut:OUTER/HOLE"),
        ("--domain intervals+", "is not one domain"),
        ("--domain signs+signs+signs+signs+signs", "4 domains at most"),
        ("--partition on:x", "the cut `x` is not a number"),
    ] {
        folder.run(&format!("{flags} a.c")).assert_refused(cause);
    }
}

#[test]
fn a_width_is_refined_unless_an_option_fixes_it() {
    let source = "int any(void); void __VERIFIER_assert(int);
        void pong(void) { float x = 50, v = 4;
          while (any()) { x += v - 3; if (x > 100) v = 2; if (x < 0) v = 4; __VERIFIER_assert(x > -20 && x < 120); } }";
    let verdicts = ["", "--width 1000", "--width x=8,v=1"]
        .map(|widths| verdict(source, &format!("--domain hypercubes {widths}")));
    assert_eq!(verdicts, ["safe", "warning", "safe"]);
}
