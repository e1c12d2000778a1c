//! `ira-rs compare`.

use serde_json::json;

use crate::support::{Folder, items};

const SOURCE: &str = "int any(void);
int modes(int up) { int step = up ? 4 : -4, sum = 0; while (any()) sum = 100 / step; return sum; }
int pair(void) { int i = 0, j = 0; while (any() && i < 1000) i++, j++; return 7 / (i - j + 1); }
int plain(int x) { return x; }";

fn compare(flags: &str) -> crate::support::Run {
    Folder::with("a.c", SOURCE).run(&format!("compare --domains intervals,boxes,octagons a.c {flags}"))
}

#[test]
fn json_has_a_record_for_each_function_and_domain() {
    let run = compare("--format json");
    assert_eq!(run.status, Some(1));
    let records =
        Vec::from_iter(run.functions().iter().map(|record| json!([record["name"], record["domain"]])));
    assert_eq!(
        records[..4],
        [["modes", "intervals"], ["modes", "boxes"], ["modes", "octagons"], ["pair", "intervals"]]
            .map(|pair| json!(pair))
    );
    assert_eq!(records.len(), 9);
    assert!(run.functions()[1]["operations"]["image"].as_f64().unwrap() > 0.0);
}

#[test]
fn invariants_are_ordered_and_lone_proofs_are_listed() {
    let document = compare("--format json").json();
    let relations = |at: usize| {
        Vec::from_iter(
            items(&document["comparisons"][at]["loops"][0]["pairs"])
                .iter()
                .map(|pair| pair["relation"].clone()),
        )
    };
    assert_eq!([&relations(0)[0], &relations(0)[2]], ["weaker", "stronger"]);
    assert_eq!(relations(1), ["weaker", "weaker", "weaker"]);
    let provers = [0, 1].map(|at| &document["comparisons"][at]["disputed_checks"][0]["proved_by"]);
    assert_eq!(provers, [&json!(["boxes"]), &json!(["octagons"])]);
}

#[test]
fn two_forms_of_one_domain_are_equal() {
    let text = Folder::with("a.c", SOURCE).run("compare --domains intervals,ldd-box a.c").stdout;
    assert_eq!(text.matches("the invariants are equal").count(), 2, "{text}");
}

#[test]
fn the_text_has_tables_and_sentences() {
    let text = compare("").stdout;
    for part in [
        "modes (a.c:2)",
        "iterations",
        "loop at line 3: octagons is stronger than intervals",
        "div-zero at a.c:2:78 is proved only by boxes",
    ] {
        assert!(text.contains(part), "{text}");
    }
    assert!(!text.contains("plain"));
}

#[test]
fn a_name_stays_text_in_csv() {
    let name = "=1+1,\"x\".c";
    for command in [&["compare", "--domains=intervals,boxes"][..], &[]] {
        let run = Folder::with(name, SOURCE).run_with([command, &["--format=csv", name]].concat());
        let rows = Vec::from_iter(
            csv::Reader::from_reader(run.stdout.as_bytes()).into_records().map(Result::unwrap),
        );
        assert!(rows.len() >= 2 && rows.iter().all(|row| row[1] == format!("'{name}")), "{}", run.stdout);
    }
}

#[test]
fn bad_requests_are_refused() {
    let folder = Folder::with("a.c", SOURCE);
    folder.run("compare a.c").assert_refused("--domains");
    folder.run("compare --domains boxes,boxes a.c").assert_refused("names `boxes` twice");
    folder.run("compare --domains boxes,cubes a.c").assert_refused("unknown domain `cubes`");
    folder.run("domains --format csv").assert_refused("possible values: text, json");
}
