//! `ira-rs explore`, against runs of the compiled programs.

use std::fmt::Write;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Folder, clang, items, project_path, text};

/// Runs the program once for each line of numbers, and prints whether it passed.
const DRIVER: &str = r#"
    #include <setjmp.h>
    #include <stdio.h>
    #undef main
    static jmp_buf failed;
    static FILE *points;
    int simulate(void);
    double ira_range(double low, double high) { double value; fscanf(points, "%lf", &value); return value; }
    void __assert_fail(const char *a, const char *b, unsigned c, const char *d) { longjmp(failed, 1); }
    int main(void) {
      points = fopen("points", "r");
      while (fscanf(points, " @") != EOF && !feof(points)) if (setjmp(failed)) puts("no"); else simulate(), puts("yes");
    }"#;

fn sides(region: &Value, names: &[&str]) -> Vec<[f64; 2]> {
    names.iter().map(|&name| [0, 1].map(|end| region[name][end].as_f64().unwrap())).collect()
}

/// Explores a simulation, and runs the corners and some inner points of each decided region.
fn assert_agrees_with_runs(source: &str, flags: &str, names: &[&str], least_decided: f64) {
    let (folder, source) = (Folder::with("driver.c", DRIVER), project_path(source));
    let result =
        folder.run(&format!("explore {} {flags} --timeout 900 --format json", source.display())).json();
    let (whole, mut random) = (sides(&result["inputs"], names), fastrand::Rng::with_seed(1));
    let (mut points, mut expected, mut volume) = (String::new(), Vec::new(), [0.0; 3]);
    for region in items(&result["regions"]) {
        let (verdict, sides) = (text(&region["verdict"]), sides(&region["box"], names));
        let share: f64 =
            sides.iter().zip(&whole).map(|(side, all)| (side[1] - side[0]) / (all[1] - all[0])).product();
        volume[["yes", "no", "maybe"].iter().position(|&known| known == verdict).unwrap()] += share;
        for point in (0..(1 << names.len()) + 4).filter(|_| verdict != "maybe") {
            points.push('@');
            for (axis, side) in sides.iter().enumerate() {
                let inner = (side[0] + random.f64() * (side[1] - side[0])).min(side[1]);
                write!(
                    points,
                    " {:e}",
                    if point >> names.len() == 0 { side[point >> axis & 1] } else { inner }
                )
                .unwrap();
            }
            expected.push(verdict);
        }
    }
    for (name, share) in ["yes", "no", "maybe"].into_iter().zip(volume) {
        assert!((result[name].as_f64().unwrap() - share).abs() < 1e-9, "{name}");
    }
    assert!((volume.iter().sum::<f64>() - 1.0).abs() < 1e-9 && volume[0] > 0.05 && volume[1] > 0.05);
    assert!(volume[0] + volume[1] >= least_decided, "{volume:?}");
    folder.write("points", points);
    for level in ["-O0", "-O2"] {
        folder.tool(
            &clang(),
            ["-w", level, "-D__IRA__", "-Dmain=simulate", source.to_str().unwrap(), "driver.c", "-lm"],
        );
        let printed =
            Command::new(folder.path("a.out")).current_dir(folder.path("")).output().unwrap().stdout;
        assert!(
            str::from_utf8(&printed).unwrap().lines().eq(expected.iter().copied()),
            "{} {level}",
            source.display()
        );
    }
}

#[test]
fn the_ball_agrees_with_its_runs() {
    assert_agrees_with_runs("c-tests/hypercubes/ball.c", "--min-width 3", &["px", "py", "vx", "vy"], 0.9);
    assert_agrees_with_runs("c-tests/hypercubes/ball.c", "", &["px", "py", "vx", "vy"], 0.99);
}

#[test]
fn the_spring_agrees_with_its_runs() {
    assert_agrees_with_runs("c-tests/simulations/spring.c", "--goal 90", &["position", "speed"], 0.9);
}

#[test]
fn the_projectile_agrees_with_its_runs() {
    assert_agrees_with_runs(
        "c-tests/simulations/projectile.c",
        "--goal 90",
        &["shot.vx", "shot.vy", "drag"],
        0.9,
    );
}

#[test]
fn the_controller_agrees_with_its_runs() {
    assert_agrees_with_runs("c-tests/simulations/pid.c", "--goal 90", &["temperature", "target"], 0.9);
}

#[test]
fn oscillators_agree_with_their_runs() {
    assert_agrees_with_runs("c-tests/simulations/pendulum.c", "", &["theta", "omega"], 0.99);
    assert_agrees_with_runs("c-tests/simulations/damped_spring.c", "--goal 99.9", &["x", "v"], 0.999);
    assert_agrees_with_runs("c-tests/simulations/damped_spring.c", "--min-width 0.04", &["x", "v"], 0.9);
}

#[test]
fn the_orbit_agrees_with_its_runs() {
    assert_agrees_with_runs("c-tests/simulations/orbit.c", "--goal 90", &["b[1].x", "b[1].vy"], 0.9);
}

#[test]
fn the_cart_and_pole_agree_with_their_runs() {
    assert_agrees_with_runs("c-tests/simulations/cart_pole.c", "--goal 95", &["th", "w"], 0.95);
}

fn program(body: &str) -> Folder {
    let helper = "static void positive(double v, int depth) { if (depth) positive(v, depth - 1); else assert(v > 0); }";
    Folder::with(
        "a.c",
        format!(
            "#include <assert.h>\n#include <math.h>\n#include <stdlib.h>\n#include <ira.h>\n{helper}\nint main(void) {{ {body} }}"
        ),
    )
}

const THRESHOLD: &str = "double x = ira_range(0, 100), idle = ira_range(0, 1000); assert(x >= 25);";

#[test]
fn the_text_says_what_always_and_never_works_and_the_failing_input_fails() {
    let folder = program(THRESHOLD);
    let run = folder.run("explore a.c --min-width 12");
    assert_eq!(run.status, Some(1));
    let lines = [
        "  yes    75.0%",
        "x >= 25: always holds",
        "x <= 12.5: never holds",
        "It fails for x = 6.25, idle = 500",
    ];
    assert!(lines.iter().all(|line| run.stdout.contains(line)), "{}", run.stdout);
    folder.tool(&clang(), ["-w", "-I", project_path("include").to_str().unwrap(), "a.c"]);
    let passes = |inputs| {
        Command::new(folder.path("a.out")).env("IRA_INPUTS", inputs).output().unwrap().status.success()
    };
    assert!(!passes("6.25,500") && passes("25,500"));
}

#[test]
fn an_input_that_does_not_matter_is_not_cut() {
    let result = program(THRESHOLD).run("explore a.c --format json").json();
    assert!(
        items(&result["regions"]).iter().all(|region| region["box"]["idle"] == json!([0.0, 1000.0])),
        "{result}"
    );
}

#[test]
fn a_range_can_be_replaced() {
    let folder = program(THRESHOLD);
    assert_eq!(folder.run("explore a.c --range x=30:40,idle=7").status, Some(0));
    assert_eq!(folder.run("explore a.c --range x=-1e308:24 --format json").json()["no"], 1.0);
}

#[test]
fn no_means_that_every_execution_fails() {
    let shares = |body: &str| {
        let result = program(&format!("double x = ira_range(-8, -1); {body}"))
            .run("explore a.c --min-width 4 --format json")
            .json();
        ["yes", "no", "maybe"].map(|name| result[name].as_f64().unwrap())
    };
    assert_eq!(shares("for (;;) { x += 1; assert(x < 50); }"), [0.0, 1.0, 0.0]);
    assert_eq!(shares("positive(x, 2);"), [0.0, 1.0, 0.0]);
    for undecidable in [
        "while (rand()); assert(x > 0);",
        "if (rand()) exit(0); assert(x > 0);",
        "if (rand()) __builtin_trap(); assert(x > 0);",
        "void (*volatile quit)(int) = exit; if (rand()) quit(0); assert(x > 0);",
        "void (*quit)(int) = exit; if (rand()) quit(0); assert(x > 0);",
        "int raise(int); if (rand()) raise(9); assert(x > 0);",
        "positive(x, 100);",
        "for (int i = 0; i < 2; i++) x += ira_range(0, 9); assert(x > 0);",
    ] {
        assert_eq!(shares(undecidable), [0.0, 0.0, 1.0], "{undecidable}");
    }
}

fn explore_source(source: &str) -> Value {
    let source = format!("#include <assert.h>\n#include <stdlib.h>\n#include <ira.h>\n{source}");
    Folder::with("a.c", source).run("explore a.c --format json").json()
}

#[test]
fn a_check_that_no_call_names_rules_out_yes() {
    for (attribute, start) in
        [("", "atexit(f);"), ("__attribute__((destructor))", ""), ("__attribute__((constructor))", "")]
    {
        let result = explore_source(&format!(
            "double g = 5; {attribute} void f(void) {{ assert(g < 4); }}
             int main(void) {{ {start} g = ira_range(0, 10); assert(g < 20); }}"
        ));
        assert_eq!(
            [&result["yes"], &result["unfollowed"], &result["stopped"]],
            [&json!(0.0), &json!(["f"]), &json!("undecidable")]
        );
    }
}

#[test]
fn an_exit_in_a_call_that_is_not_followed_rules_out_no() {
    let result = explore_source(
        "void r(double x, int n) { if (n) r(x, n - 1); else if (x < 4) exit(0); }
         int main(void) { double x = ira_range(0, 10); r(x, 20); assert(x > 20); }",
    );
    assert_eq!(result["no"], 0.0);
}

#[test]
fn no_names_the_functions_that_have_to_come_back() {
    let folder = program("void draw(void); double x = ira_range(-1e300, -1e299); draw(); assert(x > 0);");
    let text = folder.run("explore a.c --start-width 1e301").stdout;
    assert!(text.contains("-1e300 <= x <= -1e299") && text.contains("functions come back: draw"), "{text}");
    assert_eq!(folder.run("explore a.c --function main").status, Some(2));
}

#[test]
fn a_fault_that_is_not_checked_is_reported_beside_yes() {
    let folder = program("int x = ira_range(0, 1e5); double harmless = 1.0 / x; assert(x * x >= 0);");
    assert_eq!(
        folder.run("explore a.c --format json").json()["ignored_faults"],
        json!([{"kind": "overflow", "line": 6}])
    );
    assert!(folder.run("explore a.c").stdout.contains("may end in overflow at line 6"));
}

#[test]
fn the_failing_input_keeps_the_assumptions() {
    let folder = program("double x = ira_range(0, 10); __VERIFIER_assume(x < 1 || x > 9); assert(x > 20);");
    let x = folder.run("explore a.c --format json").json()["failing_input"]["x"].as_f64().unwrap();
    assert!(!(1.0..=9.0).contains(&x), "{x}");
}

#[test]
fn inputs_are_named_after_globals_and_fields() {
    let result = explore_source(
        "typedef struct { float x, y; } V; float gain; static float any(float a, float b) { return ira_range(a, b); }
         int main(void) { struct { V p, v; } b = {{any(0, 1), 0}, {any(0, 9), 1}}; gain = ira_range(1, 2);
                          b.p.x += b.v.x; assert(b.p.x * gain < 99); }",
    );
    assert_eq!(Vec::from_iter(result["inputs"].as_object().unwrap().keys()), ["b.p.x", "b.v.x", "gain"]);
}

#[test]
fn a_loop_can_set_the_inputs() {
    let result = program(
        "struct { float x, v; } p[12];
         for (int i = 0; i < 12; i++) p[i].x = ira_range(0, 10), p[i].v = 1;
         for (int step = 0; step < 50; step++) for (int i = 0; i < 12; i++) p[i].x += 0.1f * p[i].v;
         for (int i = 0; i < 12; i++) assert(p[i].x < 14.5f);",
    )
    .run("explore a.c --format json")
    .json();
    assert_eq!(result["inputs"]["p[11].x"], json!([0.0, 10.0]));
    let exact = 0.95f64.powi(12);
    assert!((exact - 0.01..=exact).contains(&result["yes"].as_f64().unwrap()), "{}", result["yes"]);
    assert!(result["maybe"].as_f64().unwrap() <= 0.01);
}

#[test]
fn pointers_and_flat_matrices_can_be_filled_with_inputs() {
    for filling in [
        "for (double *q = p; q < p + 4; q++) *q = ira_range(0, 1);",
        "for (int i = 0; i < 2; i++) for (int j = 0; j < 2; j++) p[2 * i + j] = ira_range(0, 1);",
    ] {
        let result = program(&format!("double p[4]; {filling} assert(p[2] < 0.25);"))
            .run("explore a.c --format json")
            .json();
        assert_eq!(
            Vec::from_iter(result["inputs"].as_object().unwrap().keys()),
            ["p[0]", "p[1]", "p[2]", "p[3]"]
        );
        assert!((0.24..=0.25).contains(&result["yes"].as_f64().unwrap()), "{result}");
    }
}

#[test]
fn an_endless_oscillation_is_decided() {
    let result = program(
        "double x = ira_range(0, 2), v = 0;
         for (;;) { v += (ira_range(-0.01, 0.01) - 20 * x - v) * 0.01; x += v * 0.01; assert(fabs(x) < 1); }",
    )
    .run("explore a.c --format json")
    .json();
    assert!(
        ["yes", "no"].iter().all(|name| (0.49..0.51).contains(&result[name].as_f64().unwrap())),
        "{result}"
    );
}

#[test]
fn boxes_take_over_where_zonotopes_stall() {
    let result =
        program("int n = ira_range(0, 64); assert((n & 4) == 0);").run("explore a.c --format json").json();
    assert!(
        ["yes", "no"].iter().all(|name| (0.49..=0.5).contains(&result[name].as_f64().unwrap())),
        "{result}"
    );
}

#[test]
fn an_angle_can_be_an_input() {
    let result = program("double a = ira_range(0, 3); assert(10 * cos(a) > 5);")
        .run("explore a.c --format json")
        .json();
    let exact = std::f64::consts::FRAC_PI_3 / 3.0;
    assert!((exact - 0.01..=exact).contains(&result["yes"].as_f64().unwrap()), "{result}");
}

#[test]
fn the_result_does_not_depend_on_the_jobs() {
    let explore = |jobs| {
        Folder::new()
            .run(&format!(
                "explore {} --goal 97 -j{jobs} --format json",
                project_path("c-tests/hypercubes/ball.c").display()
            ))
            .stdout
    };
    assert_eq!(explore(1), explore(2));
}

#[test]
fn a_plot_has_axes_and_a_legend() {
    let folder = program(THRESHOLD);
    folder.run("explore a.c --plot p.svg --axes idle,x");
    folder.tool("python3", ["-c", "import xml.dom.minidom as dom; dom.parse('p.svg')"]);
    let plot = String::from_utf8(folder.read("p.svg")).unwrap();
    assert!(
        [">idle<", ">x<", ">1000<", ">always holds<", ">always fails<"]
            .iter()
            .all(|part| plot.contains(part)),
        "{plot}"
    );
}

#[test]
fn bad_requests_are_refused_with_their_cause() {
    let folder = program(THRESHOLD);
    for (flags, cause) in [
        ("--range y=0:1", "there is no input `y`; the inputs are x, idle"),
        ("--range x=2:1", "2 is greater than 1"),
        ("--range x=0:inf", "`inf` is not a finite number"),
        ("--min-width 0", "expected a positive number"),
        ("--plot p.svg --axes x,z", "there is no input `z`"),
        ("--plot a.c", "would replace an input"),
        ("--width x=-1", "is not a positive number"),
    ] {
        folder.run(&format!("explore a.c {flags}")).assert_refused(cause);
    }
    program("assert(rand());").run("explore a.c").assert_refused("there is nothing to explore");
    program("return ira_range(0, 1) > 0;").run("explore a.c").assert_refused("there is nothing to decide");
}
