//! `ira-rs envelope`, against runs of the compiled program.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Folder, clang, items, project_path};

const SWING: &str = r#"#include <math.h>
#include <stdio.h>
#include <ira.h>
struct body { float angle, speed; };
static void swing(struct body *b, int frames) {
  for (int frame = 0; frame < frames; frame++) {
#ifndef __IRA__
    printf("%.9g\n", b->angle);
#endif
    b->speed -= (9.81f * sinf(b->angle) + 0.5f * b->speed) / 60;
    b->angle += b->speed / 60;
  }
}
int main(void) {
  struct body b = {ira_range(0.5, 1.5), 0};
  swing(&b, 200);
  return b.angle > 0;
}"#;

fn numbers(list: &Value) -> Vec<f64> {
    items(list).iter().map(|number| number.as_f64().unwrap()).collect()
}

#[test]
fn the_bounds_hold_the_real_runs_closely_and_the_samples_too() {
    let folder = Folder::with("a.c", SWING);
    let result = folder.run("envelope a.c --variables b.angle --format json").json();
    let angle = &result["variables"][0];
    assert_eq!(
        [&result["line"], &angle["later"], &angle["may_be_nan"]],
        [&json!(6), &Value::Null, &json!(false)]
    );
    let steps = Vec::from_iter(items(&angle["steps"]).iter().map(numbers));
    folder.tool(&clang(), ["-w", "-I", project_path("include").to_str().unwrap(), "a.c", "-lm"]);
    let real = Vec::from_iter((0..=40).map(|tick| {
        let start = (0.5 + f64::from(tick) / 40.0).to_string();
        let printed = Command::new(folder.path("a.out")).env("IRA_INPUTS", start).output().unwrap().stdout;
        Vec::from_iter(
            str::from_utf8(&printed).unwrap().lines().map(|line| f64::from(line.parse::<f32>().unwrap())),
        )
    }));
    let sampled = Vec::from_iter(items(&angle["runs"]).iter().map(numbers));
    assert_eq!([steps.len(), sampled.len(), sampled[0].len()], [201, 12, 201]);
    for (step, ends) in steps[..200].iter().enumerate() {
        assert!(
            real.iter().chain(&sampled).all(|run| (ends[0]..=ends[1]).contains(&run[step])),
            "step {step}"
        );
        assert!(ends.iter().all(|end| real.iter().any(|run| (run[step] - end).abs() < 0.05)), "step {step}");
    }
}

#[test]
fn an_endless_loop_has_one_range_for_all_later_steps() {
    let source = project_path("c-tests/physics/biquad.c");
    let text = Folder::new().run(&format!("envelope {} --variables y1 --steps 5", source.display())).stdout;
    assert!(text.contains("over 5 steps") && text.contains("[-1.0932, 1.0932] at any later one"), "{text}");
}

#[test]
fn the_plot_has_a_panel_for_each_variable() {
    let folder = Folder::with("a.c", SWING);
    assert_eq!(folder.run("envelope a.c --runs 3 --plot p.svg").status, Some(0));
    folder.tool("python3", ["-c", "import xml.dom.minidom as dom; dom.parse('p.svg')"]);
    let plot = String::from_utf8(folder.read("p.svg")).unwrap();
    assert!([">b.angle<", ">b.speed<", ">3 sampled runs<"].iter().all(|part| plot.contains(part)), "{plot}");
    assert_eq!([plot.matches("<polygon").count(), plot.matches("<polyline").count()], [2, 6]);
}

#[test]
fn bad_requests_are_refused_with_their_cause() {
    let folder = Folder::with("a.c", SWING);
    for (flags, cause) in [
        ("--variables height", "carries `height` from step to step; they carry"),
        ("--loop 3", "no outermost loop is at line 3; they are at 6"),
        ("--budget 100", "raise --budget"),
        ("--plot a.c", "would replace an input"),
    ] {
        folder.run(&format!("envelope a.c {flags}")).assert_refused(cause);
    }
    Folder::with("a.c", "int main(void) {}").run("envelope a.c").assert_refused("has no loop");
}

#[test]
fn a_loop_in_a_callee_is_shown_for_one_named_call() {
    let source = "#include <ira.h>
        static double settle(double x) {
          for (int i = 0; i < 10; i++) x = x / 2 + 1;
          return x;
        }
        int main(void) {
          settle(ira_range(0, 1));
          settle(ira_range(100, 200));
        }";
    let folder = Folder::with("a.c", source);
    for (flags, call, start) in
        [("", 7, [0.0, 1.0]), ("--loop 3", 7, [0.0, 1.0]), ("--loop 8", 8, [100.0, 200.0])]
    {
        let result = folder.run(&format!("envelope a.c --format json {flags}")).json();
        assert_eq!(
            [&result["function"], &result["line"], &result["calls"]],
            [&json!("settle"), &json!(3), &json!([call])]
        );
        assert_eq!(result["variables"][0]["steps"][0], json!(start));
    }
    let text = folder.run("envelope a.c").stdout;
    assert!(text.contains("`settle` at line 3, in the call at line 7, over 10 steps"), "{text}");
    assert!(text.contains("leave out the other calls"), "{text}");
}

#[test]
fn it_ends_with_the_longest_run() {
    let source = "#include <ira.h>\nint main(void) { double x = 0; int n = ira_range(3, 30); while (n--) x += 1; return x; }";
    let text = Folder::with("a.c", source).run("envelope a.c").stdout;
    assert!(text.contains("over 30 steps") && !text.contains("later"), "{text}");
}
