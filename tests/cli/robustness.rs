use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use crate::support::{Folder, domains, project_path, script, text};

const PROGRAM: &str = "int share(int total, int people) { return total / people; }\n";

#[test]
fn mutated_bitcode_gives_no_signal_and_no_hang() {
    script("mutate.py", "--count 120");
}

#[test]
fn a_file_that_stops_llvm_costs_only_itself() {
    let folder = Folder::with("good.c", PROGRAM);
    // With debug information, LLVM's reader aborts on a module that does not verify.
    let flags = "!llvm.module.flags = !{!0}\n!0 = !{i32 2, !\"Debug Info Version\", i32 3}\n";
    folder.write("aborts.ll", format!("define i32 @f() {{\n  %a = add i32 %a, 1\n  ret i32 %a\n}}\n{flags}"));
    let run = folder.run("--format json aborts.ll good.c");
    run.assert_refused("aborts.ll: invalid LLVM code: Only PHI nodes");
    assert_eq!(run.verdicts(), ["warning"]);
}

#[test]
fn a_closed_pipe_ends_the_output_quietly() {
    let folder = Folder::with("a.c", PROGRAM);
    for (arguments, status) in [("a.c", 1), ("domains", 0), ("--help", 0)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command().arg(arguments).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(status), &b""[..]));
    }
}

#[test]
fn an_interrupt_leaves_no_process_and_no_file() {
    let folder = Folder::with(
        "a.c",
        "#include <stdio.h>\nint main(void) { fputs(\"running\\n\", stderr); for (;;); }",
    );
    folder.write("old.json", "old");
    std::fs::create_dir(folder.path("tmp")).unwrap();
    let mut command = folder.command();
    command
        .args("validate a.c --show-output --time-limit 600 -o old.json".split(' '))
        .env("TMPDIR", folder.path("tmp"));
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let (mut errors, mut text) = (BufReader::new(child.stderr.take().unwrap()), String::new());
    errors.read_line(&mut text).unwrap();
    // A shell makes its background jobs ignore SIGINT, and SIGTERM takes the same path.
    assert!(
        Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap().success()
    );
    assert_eq!(child.wait().unwrap().signal(), Some(15));
    // The pipe closes only when the endless program has gone too.
    errors.read_to_string(&mut text).unwrap();
    assert_eq!((text.as_str(), &folder.read("old.json")[..]), ("running\n", &b"old"[..]));
    assert_eq!(folder.path("tmp").read_dir().unwrap().count(), 0);
}

#[test]
fn the_output_file_is_replaced_whole_or_not_at_all() {
    let folder = Folder::with("a.c", PROGRAM);
    folder.write("out.txt", "old");
    folder.run("-o out.txt missing.c").assert_refused("missing.c");
    folder.run("-o a.c a.c").assert_refused("would replace an input");
    folder.run("-o nowhere/out.txt a.c").assert_refused("its folder does not exist");
    folder.run("-o /dev/full a.c").assert_refused("cannot write the results");
    assert_eq!((&folder.read("out.txt")[..], &folder.read("a.c")[..]), (&b"old"[..], PROGRAM.as_bytes()));

    symlink("out.txt", folder.path("link.txt")).unwrap();
    assert_eq!(folder.run("-o link.txt a.c").stdout, "");
    assert_eq!(folder.read("out.txt"), folder.run("a.c").stdout.as_bytes());
    assert_eq!(folder.path("").read_dir().unwrap().count(), 3);
}

#[test]
fn any_file_name_works() {
    let folder = Folder::new();
    for name in [&b"two words.c"[..], b"caf\xE9.c", b"@options.c", b"$(true);\x1B[2J'.c", b"./-o.c"]
        .map(OsStr::from_bytes)
    {
        folder.write(name, PROGRAM);
        let run = folder.run_with([name]);
        assert!(
            run.stdout.contains(&format!("1 | {PROGRAM}")) && !run.stdout.contains('\x1B'),
            "{name:?}: {}{}",
            run.stdout,
            run.stderr
        );
        assert_eq!(folder.run_with([OsStr::new("--format=json"), name]).verdicts(), ["warning"]);
    }
}

#[test]
fn the_right_line_is_shown_however_the_source_is_saved() {
    let sources: [(&[u8], &str); 5] = [
        (b"\xEF\xBB\xBFint f(int d) { return 1 / d; }\n", "1 | int f(int d) { return 1 / d; }\n"),
        (b"int f(int d)\r\n{\r\n  return 1 / d; }\r\n", "3 |   return 1 / d; }\n"),
        (b"int f(int d)\r{\r  return 1 / d; }", "3 |   return 1 / d; }\n"),
        (
            b"/* \xE4\n*/ int f(int d) { /* \xE9t\xE9 */ return 1 / d; }",
            "2 | */ int f(int d) { /* \u{E9}t\u{E9} */ return 1 / d; }\n",
        ),
        (
            "int f(int d) { /* \u{E9}t\u{E9} */ return 1 / d; }".as_bytes(),
            "1 | int f(int d) { /* \u{E9}t\u{E9} */ return 1 / d; }\n",
        ),
    ];
    for (source, line) in sources {
        let shown = Folder::with("a.c", source).run("a.c").stdout;
        let column = line.rsplit_once('/').unwrap().0.chars().count();
        assert!(shown.contains(&format!("{line}  |{}^ ", " ".repeat(column - 3))), "{shown}");
    }
}

#[test]
fn bitcode_for_arm_and_from_cpp_and_rust_is_read() {
    let folder =
        Folder::with("arm.c", "int f(long x, char c) { return 1 / (c + 1) + 1 / ((unsigned long)x + 1); }");
    folder.clang("-g --target=armv7-linux-gnueabihf arm.c");
    assert_eq!(folder.run("--format json arm.bc").verdicts(), ["safe", "warning"]);

    folder.write("a.cpp", "struct S { ~S(); }; int g(); int f() { int d = 1; try { S s; g(); d = 0; g(); d = 2; } catch (...) { return 8 / d; } return 8 / d; }");
    assert_eq!(folder.run("--format json a.cpp").verdicts(), ["warning", "safe"]);

    folder.write(
        "a.rs",
        "pub fn mean(items: &[u32]) -> u32 { items.iter().sum::<u32>() / items.len() as u32 }",
    );
    for level in ["-Copt-level=0", "-Copt-level=2"] {
        folder.tool("rustc", ["-g", level, "--crate-type=lib", "--emit=llvm-bc", "a.rs"]);
        let run = folder.run("--checks div-zero --format json a.bc");
        // A later rustc has a later LLVM.
        assert!(
            run.stderr.contains("newer than")
                || matches!(run.status, Some(0 | 1)) && !run.checks().is_empty(),
            "{}",
            run.stderr
        );
    }
}

#[test]
fn input_past_the_stated_limits_is_turned_away() {
    let folder = Folder::with(
        "deep.ll",
        format!("@g = external global {}i8{}", "{".repeat(20_000), "}".repeat(20_000)),
    );
    folder.run("deep.ll").assert_refused("nested deeper than the limit of 10000");
    std::fs::File::create(folder.path("huge.bc")).unwrap().set_len(2 << 30).unwrap();
    folder.run("huge.bc").assert_refused("larger than the limit of 1024 MB");

    let labels: String = (0..1100).map(|depth| format!("l{depth}: g();")).collect();
    let jumps: String = (0..1100).rev().map(|depth| format!("if (g()) goto l{depth};")).collect();
    folder.write("nest.c", format!("int g(); int f(int d) {{ {labels} {jumps} return 1 / d; }}"));
    let run = folder.run("--format json nest.c");
    assert!(text(&run.functions()[0]["reason"]).contains("the limit of 1000 nested loops"));
    assert_eq!(run.verdicts(), ["warning"]);
}

#[test]
fn twenty_nested_loops_are_solved_without_fallback() {
    let loops: String = (0..20)
        .map(|depth| format!("for (int i{depth} = 0; i{depth} < {}; i{depth}++)", depth + 5))
        .collect();
    let folder = Folder::with(
        "a.c",
        format!("void g(int); void f(void) {{ {loops} g(100 / (5 - i0) + 100 / (24 - i19)); }}"),
    );
    for domain in ["intervals", "boxes"] {
        let run = folder.run(&format!("--domain {domain} --format json a.c"));
        assert_eq!(
            (text(&run.functions()[0]["status"]), run.verdicts()),
            ("complete", vec!["safe".to_owned(); 2])
        );
    }
}

#[test]
fn output_is_the_same_on_every_run_and_for_any_number_of_jobs() {
    let cases: Vec<_> =
        glob::glob(project_path("c-tests/core/*.c").to_str().unwrap()).unwrap().map(Result::unwrap).collect();
    for domain in domains() {
        let [first, second] = ["-j1", "-j2"].map(|jobs| {
            // The budget is small, so that fallbacks are compared too.
            let flags =
                ["--format=json", "--checks=all", "--budget=3000", "--domain", &domain, jobs].map(OsStr::new);
            let run =
                Folder::new().run_with(flags.into_iter().chain(cases.iter().map(|case| case.as_os_str())));
            run.stdout.lines().filter(|line| !line.contains("\"seconds\"")).collect::<String>()
        });
        assert!(first.contains("\"invariant\""));
        assert_eq!(first, second);
    }
}
