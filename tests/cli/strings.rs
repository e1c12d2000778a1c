//! `--strings` and `--show-strings`.

use crate::support::{Folder, Run, items, project_path, script, text};

const KINDS: [&str; 5] = ["chars", "prefix", "suffix", "bricks", "graphs"];

fn shown(run: &Run) -> Vec<String> {
    let of_function = |function: &serde_json::Value| {
        Vec::from_iter(items(&function["strings"]).iter().map(|shown| text(&shown["pattern"]).to_owned()))
    };
    run.functions().iter().flat_map(of_function).collect()
}

/// Tables 3.9 to 3.12, for prog1, prog2, prog3 and the two queries of prog4.
#[test]
fn the_programs_of_the_thesis_get_at_least_its_results() {
    let start = r"SELECT '\$' \|\| \(RETAIL/100\) FROM INVENTORY WHERE ";
    let end = r"TYPE IN \(SELECT TYPECODE, TYPEDESC FROM TYPES WHERE NAME = 'fish' OR NAME = 'meat'\);";
    let exact = |prog1: &str, prog2: &str| {
        [
            format!("/{start}{prog1}{end}/"),
            prog2.to_owned(),
            r"/SELECT \* FROM address(WHERE studentId=)?/".to_owned(),
            "/SELECT .{0,99} FROM .{0,99}/".to_owned(),
            "/UPDATE .{0,99} SET .{0,99} = .{0,99}/".to_owned(),
        ]
    };
    let chars = [
        "/.*/ with all of [ $'(),/01;=AC-FHIL-PRSTVWYaefhimst|]",
        "/[01a]*/ with all of a",
        "/[ *=CEFHILMORSTWadenr-u]*/ with all of [ *CEFLMORSTaders]",
        "/.*/ with all of [ CEFLMORST]",
        "/.*/ with all of [ =ADEPSTU]",
    ];
    let expected = [
        chars.map(str::to_owned),
        [&format!("/{start}.*/"), "/.*/", r"/SELECT \* FROM address.*/", "/SELECT .*/", "/UPDATE .*/"]
            .map(str::to_owned),
        [&format!("/.* {end}/"), "/.*/", "/.*/", "/.*/", "/.*/"].map(str::to_owned),
        exact("(WHOLESALE > )?.*( AND )?", "/0*a1*/"),
        exact("(WHOLESALE > .* AND )?", "/(a|0(?1)1)/"),
    ];
    let source = project_path("c-tests/strings/thesis.c");
    for (kind, expected) in KINDS.into_iter().zip(expected) {
        let flags = format!("--domain intervals --strings {kind} --show-strings execute --format json");
        assert_eq!(shown(&Folder::new().run(&format!("{flags} {}", source.display()))), expected, "{kind}");
    }
}

#[test]
fn a_product_proves_what_its_parts_cannot() {
    let source = r#"#include <ira.h>
        #include <string.h>
        void f(int a) { char s[9] = "<"; strcat(s, a ? "x>" : "yy>"); ira_assert_matches(s, "<.*>"); }"#;
    let folder = Folder::with("a.c", source);
    let verdict =
        |kinds| folder.run(&format!("a.c --checks assert --format json {kinds}")).verdicts().concat();
    let flags = ["--domain intervals", "--strings prefix", "--strings suffix", "--strings prefix,suffix", ""];
    assert_eq!(flags.map(verdict), ["warning", "warning", "warning", "safe", "safe"]);
    folder.run("a.c --strings words").assert_refused("bricks");
}

#[test]
fn a_warning_shows_a_string_or_the_fault_of_the_expression() {
    let source = r#"#include <ira.h>
        void f(int a, char *r) {
          ira_assert_matches(a ? "ab" : "a\n", "[a-z]*");
          ira_assert_matches("a", "a(");
          ira_assert_matches("a", r);
        }"#;
    let output = Folder::with("a.c", source).run("a.c --strings graphs").stdout;
    for evidence in [r#"the text may be "a\n""#, "at byte 2", "is not a constant"] {
        assert!(output.contains(evidence), "{evidence}: {output}");
    }
}

#[test]
fn a_slice_of_the_campaign_has_no_violation() {
    script("campaign.py", "--string-programs 20 --domains intervals,octagons");
}
