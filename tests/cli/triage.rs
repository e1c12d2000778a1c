//! Suppressions, baselines and SARIF.

use serde_json::{Value, json};

use crate::support::{Folder, items, project_path, python_tool};

const SOURCE: &str = "int f(int a, int b) {\n  int q = a / b;\n  return q << a;\n}\n";

#[test]
fn a_comment_suppresses_one_alarm() {
    let source = r#"int f(int a, int b, int c, int d, int e, int g) {
          a /= b; // ira-rs: ignore div-zero because the caller checks
          a /= c;
          /* ira-rs: ignore div-zero, shift */
          a = (a / d << b) / e;
          a /= g; puts("// ira-rs: ignore div-zero");
          return a / (b + c); // ira-rs: ignore divzero
        }"#;
    let folder = Folder::with("a.c", source);
    let run = folder.run("a.c --format json");
    let dismissed = Vec::from_iter(run.checks().iter().map(|check| check["dismissed"] == "comment"));
    assert_eq!(dismissed, [true, false, true, true, false, false, false]);
    assert!(run.stderr.contains("a.c:7: `ira-rs: ignore divzero` suppresses nothing"), "{}", run.stderr);
    assert!(folder.run("a.c").stdout.ends_with("4 warnings, 0 errors, 3 suppressed\n"));
    assert_eq!(
        Folder::with("a.c", "int f(int a) { return 1 / a; } // ira-rs: ignore div-zero").run("a.c").status,
        Some(0)
    );
}

#[test]
fn a_baseline_survives_moved_lines_and_fails_on_new_alarms() {
    let folder = Folder::with("a.c", SOURCE);
    assert_eq!(folder.run("a.c --write-baseline known.json").status, Some(0));
    std::fs::create_dir(folder.path("moved")).unwrap();
    folder.write(
        "moved/a.c",
        format!("int g;\r\n\r\n{}", SOURCE.replace("  int q = a / b;", "\tint q=a/b; /* rounds */")),
    );
    let run = folder.run("moved/a.c --baseline known.json");
    assert!(run.status == Some(0) && run.stdout.ends_with("0 errors, 2 in the baseline\n"), "{}", run.stdout);
    folder.write("a.c", SOURCE.replace("  return", "  b--; {\n  int q = a / b;\n  }\n  return"));
    let run = folder.run("a.c --baseline known.json");
    assert_eq!((run.status, run.stdout.matches("warning[").count()), (Some(1), 1), "{}", run.stdout);
}

#[test]
fn a_comment_of_several_lines_suppresses_too() {
    let source = "int f(int a, int b, int c) {\n/* The caller checks.\n * ira-rs: ignore div-zero\n */\na /= b;\na /= c; /* x */
        // ira-rs: ignore div-zero\n// since it does.\nreturn 1 / a; }";
    let checks = Folder::with("a.c", source).run("a.c --format json").checks();
    assert_eq!(
        Vec::from_iter(checks.iter().map(|check| check["dismissed"] == "comment")),
        [true, false, true]
    );
}

#[test]
fn an_accepted_warning_does_not_hide_an_error() {
    let folder = Folder::with("a.c", SOURCE);
    folder.run("a.c --write-baseline known.json");
    folder.write("a.c", SOURCE.replace("  int q", "  b = 0;\n  int q"));
    assert_eq!(folder.run("a.c --baseline known.json").status, Some(1));
    folder.run("a.c --write-baseline known.json");
    assert_eq!(folder.run("a.c --baseline known.json").status, Some(0));
}

#[test]
fn a_stored_baseline_of_format_1_still_matches() {
    let stored = project_path("tests/stored/baseline-1.json");
    assert_eq!(
        Folder::with("a.c", SOURCE).run(&format!("a.c --baseline {}", stored.display())).status,
        Some(0)
    );
}

#[test]
fn a_baseline_is_never_lost() {
    let folder = Folder::with("a.c", SOURCE);
    folder.run("a.c --write-baseline known.json");
    let known = folder.read("known.json");
    folder
        .run("a.c missing.c --function f --checks shift --write-baseline known.json")
        .assert_refused("known.json was not written");
    folder.run("a.c --baseline known.json -o known.json").assert_refused("would replace an input");
    assert_eq!(folder.read("known.json"), known);
    folder.write("notes", "mine");
    folder.run("a.c --write-baseline notes").assert_refused("it is not replaced");
    folder.run("a.c --baseline absent.json").assert_refused("cannot read the baseline");
    folder.write("later.json", r#"{"format": 2}"#);
    folder.run("a.c --baseline later.json").assert_refused("from a later ira-rs");
}

#[test]
fn sarif_is_valid_and_a_consumer_reads_it() {
    let name = "a b#é.c";
    let folder = Folder::with(name, SOURCE);
    folder.run_with([name, "--write-baseline=known.json"]);
    let more = "static int g(int x) { /* é */ return 1 / x; }\nint h(void) { return g(0); }\nint k(int x) { return 1 % x; } // ira-rs: ignore div-zero";
    folder.write(name, format!("{SOURCE}{more}"));
    folder.run_with([name, "missing.c", "--baseline=known.json", "--format=sarif", "-o", "out.sarif"]);
    let tool = |name| python_tool(name).display().to_string();
    folder.tool(&tool("python"), [project_path("scripts/check_sarif.py"), "out.sarif".into()]);
    folder.tool(&tool("sarif"), ["csv", "-o", "out.csv", "out.sarif"]);
    let table = String::from_utf8(folder.read("out.csv")).unwrap();
    assert!(
        table
            .lines()
            .any(|line| line.starts_with("ira-rs,error,div-zero,") && line.trim_end().ends_with(",5")),
        "{table}"
    );

    let run = &serde_json::from_slice::<Value>(&folder.read("out.sarif")).unwrap()["runs"][0];
    let result = |line: u32| {
        items(&run["results"])
            .iter()
            .find(|result| result["locations"][0]["physicalLocation"]["region"]["startLine"] == line)
            .unwrap()
    };
    assert_eq!([&result(2)["baselineState"], &result(5)["baselineState"]], ["unchanged", "new"]);
    assert_eq!(result(7)["suppressions"], json!([{"kind": "inSource"}]));
    let place = &result(5)["locations"][0]["physicalLocation"];
    assert_eq!(
        [&place["artifactLocation"]["uri"], &place["region"]["startColumn"]],
        [&json!("a%20b%23%C3%A9.c"), &json!(40)]
    );
    assert_eq!(run["invocations"][0]["executionSuccessful"], false);
}
