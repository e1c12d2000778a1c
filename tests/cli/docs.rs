//! The manual: each `$ ira-rs` command in it is run, and has to print what the manual shows.
//!
//! A line `...` stands for any lines, and times may differ.

use crate::support::{Folder, project_path};

fn pages() -> Vec<(String, String)> {
    let paths = glob::glob(project_path("docs/*.md").to_str().unwrap()).unwrap().map(Result::unwrap);
    let read =
        |path: std::path::PathBuf| (path.display().to_string(), std::fs::read_to_string(path).unwrap());
    paths.chain([project_path("README.md")]).map(read).collect()
}

fn words(line: &str) -> Vec<&str> {
    let is_time = |word: &str| {
        word.strip_prefix("0.")
            .is_some_and(|digits| [3, 6].contains(&digits.len()) && digits.parse::<u32>().is_ok())
    };
    line.split_whitespace().map(|word| if is_time(word) { "time" } else { word }).collect()
}

fn is_match(shown: &[&str], printed: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        ["...", rest @ ..] => (0..=printed.len()).any(|skipped| is_match(rest, &printed[skipped..])),
        [line, rest @ ..] => {
            printed.first().is_some_and(|first| words(first) == words(line)) && is_match(rest, &printed[1..])
        }
    }
}

#[test]
fn the_commands_print_what_the_manual_shows() {
    let mut count = 0;
    for (name, page) in pages() {
        let folder = Folder::new();
        ["examples", "c-tests"]
            .iter()
            .for_each(|part| folder.tool("cp", ["-r", project_path(part).to_str().unwrap(), "."]));
        for session in page.split("```").skip(1).step_by(2).flat_map(|block| block.split("\n$ ").skip(1)) {
            let lines = Vec::from_iter(session.trim_end().lines());
            let arguments = shlex::split(lines[0]).unwrap();
            assert_eq!(arguments[0], "ira-rs", "{name}");
            let run = folder.run_with(&arguments[1..]);
            let is_right = matches!(run.status, Some(0 | 1))
                && is_match(&lines[1..], &Vec::from_iter(run.stdout.trim_end().lines()));
            assert!(is_right, "{name}: {}\n{}{}", lines[0], run.stdout, run.stderr);
            count += 1;
        }
    }
    assert!(count >= 8, "{count}");
}

#[test]
fn the_manual_and_the_man_page_name_every_option() {
    let (folder, manual) = (Folder::new(), String::from_iter(pages().into_iter().map(|page| page.1)));
    let man = folder.run("man").stdout.replace("\\-", "-").replace("\\fB", " ");
    for command in ["", "compare", "sweep", "explore", "envelope", "signal", "validate"] {
        let help = folder.run(&format!("{command} -h")).stdout;
        let options = help
            .lines()
            .filter(|line| line.trim_start().starts_with('-'))
            .filter_map(|line| line.split_whitespace().find(|word| word.starts_with("--")));
        for option in options.filter(|option| !["--help", "--version"].contains(option)) {
            let has = |text: &str| {
                text.split(|letter: char| !letter.is_alphanumeric() && letter != '-')
                    .any(|word| word == option)
            };
            assert!(has(&manual) && has(&man), "{command} {option}");
        }
    }
}

#[test]
fn bash_completes_domains() {
    let folder = Folder::new();
    folder.write("completions", folder.run("completions bash").stdout);
    let test = "source completions; COMP_WORDS=(ira-rs --domain oct); COMP_CWORD=2
                $(complete -p ira-rs | sed 's/.*-F \\([^ ]*\\).*/\\1/') ira-rs oct --domain; [ \"${COMPREPLY[*]}\" = octagons ]";
    folder.tool("bash", ["-c", test]);
}
