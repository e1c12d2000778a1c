//! `ira-rs compile_commands.json`.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Folder, Run, text};

fn project() -> Folder {
    let folder = Folder::new();
    ["build", "src", "my include"].iter().for_each(|name| fs::create_dir(folder.path(name)).unwrap());
    folder.write(
        "my include/config.h",
        "int step(void); static inline int half(int x, int y) { return x / y; }",
    );
    folder.write("src/step.c", "#include <config.h>\nint step(void) { return STEP; }");
    folder.write("src/main.c", "#include <config.h>\nint main(void) { return 8 / step(); }");
    folder
}

fn entry(file: &str, flags: &str) -> Value {
    json!({"directory": ".", "file": format!("../src/{file}"), "command": format!("cc -I\"../my include\" {flags} -c ../src/{file} -o {file}.o")})
}

fn analyse(folder: &Folder, entries: &[Value], flags: &str) -> Run {
    folder.write("build/compile_commands.json", json!(entries).to_string());
    folder.run(&format!("build/compile_commands.json --format json {flags}"))
}

#[test]
fn units_are_compiled_with_their_flags_and_linked() {
    let folder = project();
    let arguments = json!({"directory": folder.path("src"), "file": "step.c", "arguments": ["gcc", "-I", "../my include", "-D", "STEP=2", "step.c"]});
    let gcc_only = "-O2 -Werror -fconserve-stack -mpreferred-stack-boundary=4 -mindirect-branch=thunk --param max-inline-insns-auto=9";
    let run = analyse(
        &folder,
        &[
            entry("main.c", gcc_only),
            arguments,
            entry("step.c", "-DSTEP=2 -DUNUSED -fPIC"),
            entry("main.c", ""),
        ],
        "",
    );
    assert_eq!((run.status, run.stderr.as_str(), run.functions().len()), (Some(0), "", 2));
    assert_eq!([&run.checks()[0]["file"], &run.checks()[0]["verdict"]], ["src/main.c", "safe"]);
}

#[test]
fn nothing_that_the_file_names_is_run_or_written() {
    let folder = project();
    folder.write("build/tool", format!("#!/bin/sh\ntouch {}\n", folder.path("ran").display()));
    folder.tool("chmod", ["+x", "build/tool"]);
    folder.write("build/flags", "-DSTEP=1 -MD -MF ran -Xclang -load -Xclang ./missing.so");
    let command = "./tool -I'../my include' @flags -fplugin=missing.so -Wp,-MD,ran --config=./flags -save-temps $(./tool) `./tool`; ./tool > ran";
    let run = analyse(&folder, &[json!({"directory": ".", "file": "../src/step.c", "command": command})], "");
    assert_eq!(run.status, Some(0), "{}", run.stderr);
    assert!(run.stderr.contains("-fplugin=missing.so may") && run.stderr.contains("-load ./missing.so may"));
    assert!(!folder.path("ran").exists() && !folder.path("build/ran").exists());
}

#[test]
fn a_unit_that_does_not_compile_is_reported_and_the_rest_analysed() {
    let folder = project();
    let entries = [entry("main.c", ""), entry("step.c", ""), json!({"file": "x.c"}), entry("start.S", "")];
    for flags in ["", "--entry main --checks div-zero"] {
        let run = analyse(&folder, &entries, flags);
        ["undeclared identifier 'STEP'", "entry 3 is left out", "start.S is left out"]
            .iter()
            .for_each(|cause| run.assert_refused(cause));
        assert_eq!(run.verdicts(), ["warning"]);
    }
}

#[test]
fn a_name_with_two_definitions_is_bound_to_neither() {
    let folder = project();
    folder.write("src/other.c", "int main(int count) { return 8 / count; }");
    let entries =
        [entry("step.c", "-DSTEP=1"), entry("step.c", "-DSTEP=0"), entry("main.c", ""), entry("other.c", "")];
    assert_eq!(analyse(&folder, &entries, "").verdicts(), ["warning", "warning"]);
    analyse(&folder, &entries[1..], "--entry main").assert_refused("--exclude");
    assert_eq!(
        analyse(&folder, &entries[1..], "--entry main --checks div-zero --exclude other.c").verdicts(),
        ["error"]
    );
}

#[test]
fn a_definition_that_may_have_a_rival_proves_nothing() {
    let user =
        ("user.c", "int rand(void), step(void); int use(void) { return 8 / step() + 8 / (rand() + 1L); }");
    let [step, rand] = ["int step(void) { return 1; }", "int rand(void) { return 0; }"];
    let cases: [(&[(&str, &str)], _); 5] = [
        (&[("mock.c", step)], ["safe", "safe"]),
        (
            &[("mock.c", step), ("weak.c", "__attribute__((weak)) int step(void) { return 0; }")],
            ["warning", "safe"],
        ),
        (&[("mock.c", step), ("real.S", "step: ret")], ["warning", "safe"]),
        (&[("mock.c", step), ("real.c", "int step(void) { return MISSING; }")], ["warning", "safe"]),
        (&[("mock.c", step), ("own.c", rand)], ["safe", "warning"]),
    ];
    for (files, verdicts) in cases {
        let (folder, files) = (project(), [&[user], files].concat());
        files.iter().for_each(|(name, source)| folder.write(format!("src/{name}"), source));
        let entries = Vec::from_iter(files.iter().map(|(name, _)| entry(name, "")));
        assert_eq!(analyse(&folder, &entries, "").verdicts(), verdicts, "{files:?}");
    }
}

#[test]
fn each_unit_keeps_its_own_inline_functions() {
    let folder = project();
    folder.write("src/a.cpp", "inline int step() { return STEP; } int NAME() { return 1 / step(); }");
    let entries = [entry("a.cpp", "-DNAME=f -DSTEP=1"), entry("a.cpp", "-DNAME=g -DSTEP=0")];
    assert_eq!(analyse(&folder, &entries, "").verdicts(), ["safe", "error"]);
}

#[test]
fn long_spellings_are_read_and_what_is_lost_is_named() {
    let folder = project();
    folder.write("build/zero.h", "#define A 0");
    folder.write("src/a.c", "int f(int x) { return x / (A + B); }");
    let run = analyse(
        &folder,
        &[entry("a.c", "--include zero.h --define-macro=B=0 -funsigned-bitfields")],
        "--exclude b.c",
    );
    assert_eq!(run.verdicts(), ["error"]);
    assert!(
        run.stderr.contains("-funsigned-bitfields changes") && run.stderr.contains("`b.c` matches no file")
    );
}

#[test]
fn a_cross_compiler_sets_the_target() {
    let folder = project();
    folder.write("src/a.c", "int f(void) { return 1 / (sizeof(long) - 4); }");
    let verdicts =
        ["ccache /opt/bin/arm-none-eabi-gcc -mthumb -mcpu=cortex-m4", "cc --target=x86_64-linux-gnu"].map(
            |compiler| {
                analyse(&folder, &[json!({"directory": ".", "file": "../src/a.c", "command": compiler})], "")
                    .status
            },
        );
    assert_eq!(verdicts, [Some(1), Some(0)]);
}

#[test]
fn an_alarm_in_a_header_is_shown_once() {
    let folder = project();
    for name in ["a", "b"] {
        folder.write(
            format!("src/{name}.c"),
            format!("#include <config.h>\nint {name}(int x) {{ return half(1, x); }}"),
        );
    }
    let checks = analyse(&folder, &[entry("a.c", ""), entry("b.c", "")], "").checks();
    assert_eq!(text(&checks[0]["fingerprint"]), checks[1]["fingerprint"]);
    assert_eq!(folder.run("build/compile_commands.json").stdout.matches("warning[div-zero]").count(), 1);
}

#[test]
fn what_cmake_and_bear_write_is_read() {
    let folder = project();
    folder.write(
        "CMakeLists.txt",
        "cmake_minimum_required(VERSION 3.10)\nproject(p C)\ninclude_directories(\"my include\")\nadd_compile_definitions(\"STEP=(1 + 1)\")
         add_library(a STATIC src/step.c)\nadd_library(b SHARED src/step.c)\nadd_executable(main src/main.c)",
    );
    folder.tool("cmake", ["-B", "build", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"]);
    folder.write("src/Makefile", "CFLAGS = -O2 -I'../my include' -DSTEP=3\nmain: main.o step.o\n");
    folder.tool("bear", ["--", "make", "-C", "src"]);
    for database in ["build/compile_commands.json", "compile_commands.json"] {
        assert_eq!(folder.run(&format!("{database} --format json")).verdicts(), ["safe"]);
    }
}

#[test]
fn an_empty_source_file_is_valid() {
    let folder = project();
    folder.write("src/empty.c", "");
    let run = analyse(&folder, &[entry("main.c", ""), entry("step.c", "-DSTEP=1"), entry("empty.c", "")], "");
    assert_eq!((run.status, run.verdicts()), (Some(0), vec!["safe".to_owned()]));
    assert_eq!(folder.run("src/empty.c").status, Some(0));
}

#[test]
fn other_json_is_refused() {
    Folder::with("a.json", "{}").run("a.json").assert_refused("not a compilation database");
    Folder::with("a.json", "\u{FEFF}[]").run("a.json").assert_refused("it lists no C file");
}
