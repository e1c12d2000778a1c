//! `--format html`, in headless Chromium.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::Folder;

const NAME: &str = "<img src=x onerror=\"document.title='hit'\">&amp;.c";
const SOURCE: &str = r#"int risky(int a, int b) {
  // </pre></script><script>document.title = 'hit'</script>
  for (int i = 0; i < 10; i++) a <<= i;
  return a / b;
}
int calm(int up) { int by = up ? 1 : -1; return 1 / by; }"#;

/// Writes a page, opens it, and gives the value of a JavaScript function's body there.
fn in_browser(folder: &Folder, arguments: &[&str], probe: &str) -> Value {
    let page = folder.run_with([arguments, &["--format=html"]].concat()).stdout;
    let script = format!(
        "<script>const all = (query) => [...document.querySelectorAll(query)];
         const visible = (query) => all(query).filter((node) => node.checkVisibility()).map((node) => node.textContent);
         const answer = (() => {{ {probe} }})();
         document.documentElement.textContent = '@@' + encodeURIComponent(JSON.stringify(answer)) + '@@';</script>"
    );
    folder.write("page.html", page + &script);
    let quiet = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
    let output = Command::new(std::env::var("IRA_CHROMIUM").unwrap_or("chromium".to_owned()))
        .args(quiet.split(' '))
        .args((folder.path("page.html").metadata().unwrap().uid() == 0).then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", folder.path("profile").display()))
        .args(["--dump-dom".as_ref(), folder.path("page.html").as_os_str()])
        .output()
        .unwrap();
    let shown = String::from_utf8_lossy(&output.stdout);
    let encoded =
        shown.split("@@").nth(1).unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    serde_json::from_str(&percent_encoding::percent_decode_str(encoded).decode_utf8_lossy()).unwrap()
}

#[test]
fn the_page_shows_source_verdicts_and_invariants_and_runs_no_markup() {
    let probe = "return [document.title, all('img, link, [src], [href]').length, document.body.innerText, visible('.code i')];";
    let seen = in_browser(&Folder::with(NAME, SOURCE), &[NAME], probe);
    assert_eq!(
        [&seen[0], &seen[1], &seen[3]],
        [&json!("ira-rs report"), &json!(0), &json!(["✓", "↻", "▲", "✓"])]
    );
    for part in [
        NAME,
        SOURCE.lines().nth(1).unwrap(),
        "invariant: 0 <= i <= 10",
        "the divisor may be zero",
        "(by boxes)",
    ] {
        assert!(seen[2].as_str().unwrap().contains(part), "{part} in {}", seen[2]);
    }
}

#[test]
fn the_filters_hide_functions_and_notes() {
    let probe = "const look = () => [visible('summary b'), visible('.note').length];
        const set = (query, value) => { const [node] = all(query); node.value = value; node.dispatchEvent(new Event('input', {bubbles: true})); };
        const seen = [look()];
        for (const step of [() => set('[type=search]', 'CALM'), () => set('[type=search]', ''), () => set('select', 'shift'),
                            () => { set('select', ''); all('[value=safe]')[0].click(); }]) { step(); seen.push(look()); }
        return seen;";
    let expected = json!([
        [["risky", "calm"], 4],
        [["calm"], 1],
        [["risky", "calm"], 4],
        [["risky"], 2],
        [["risky"], 2]
    ]);
    assert_eq!(in_browser(&Folder::with("a.c", SOURCE), &["a.c"], probe), expected);
}

#[test]
fn compare_and_explore_have_tables_and_plots() {
    let probe = "return [document.title, all('img').length, visible('table').length, visible('svg').length];";
    let folder = Folder::with(NAME, SOURCE);
    assert_eq!(
        in_browser(&folder, &["compare", "-d", "intervals,boxes", NAME], probe),
        json!(["ira-rs: intervals, boxes compared", 0, 3, 2])
    );
    folder.write(
        NAME,
        "#include <ira.h>\nint main(void) { double x = ira_range(0, 9); __VERIFIER_assert(x < 4); }",
    );
    assert_eq!(
        in_browser(&folder, &["explore", NAME], probe),
        json!(["ira-rs: the starting values of main", 0, 1, 1])
    );
}
