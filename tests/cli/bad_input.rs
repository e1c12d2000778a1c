use crate::support::Folder;

const PROGRAM: &str = "int share(int total, int people) { return total / people; }\n";

fn with_bitcode() -> Folder {
    let folder = Folder::with("good.c", PROGRAM);
    folder.clang("-g good.c");
    folder
}

#[test]
fn a_file_that_is_no_bitcode_is_refused_with_the_cause() {
    let folder = Folder::with("good.c", PROGRAM);
    folder.tool("cc", ["-c", "good.c", "-o", "object.bc"]);
    folder.write("empty.bc", "");
    folder.write("notes.bc", "remember the milk");
    folder.write("broken.ll", "define i32 @f( {");
    folder.write("broken.c", "int f( {");
    folder.write("unverified.ll", "define i32 @f() {\n  %a = add i32 %a, 1\n  ret i32 %a\n}\n");
    for (file, cause) in [
        ("missing.bc", "missing.bc: cannot read the file: No such file"),
        (".", "Is a directory"),
        ("empty.bc", "empty.bc: the file is empty"),
        ("notes.bc", "notes.bc: not LLVM bitcode"),
        ("object.bc", "-emit-llvm"),
        ("broken.ll", "broken.ll: invalid LLVM code: 1:"),
        ("unverified.ll", "invalid LLVM code: Only PHI nodes may reference their own value"),
        ("broken.c", "broken.c:1:8: error"),
    ] {
        let run = folder.run(file);
        run.assert_refused(cause);
        assert_eq!(run.stdout, "");
    }
}

#[test]
fn truncated_bitcode_is_refused_wherever_it_ends() {
    let folder = with_bitcode();
    let whole = folder.read("good.bc");
    for length in [2, 4, 6, 12, 32, 100, whole.len() / 2, whole.len() - 16] {
        folder.write("cut.bc", &whole[..length]);
        folder.run("cut.bc").assert_refused("truncated");
    }
}

#[test]
fn bitcode_from_a_newer_llvm_is_refused() {
    let folder = with_bitcode();
    // The producer is written in six-bit characters, of which `2` is 54 and `3` is 55.
    let mut bytes = folder.read("good.bc");
    let six_bits =
        |bytes: &[u8], at: usize| u16::from_le_bytes([bytes[at / 8], bytes[at / 8 + 1]]) >> (at % 8) & 63;
    let version =
        (96..256).find(|&at| [0, 6, 12].map(|offset| six_bits(&bytes, at + offset)) == [38, 54, 54]).unwrap()
            + 12;
    bytes[version / 8] |= 1 << (version % 8);
    folder.write("newer.bc", bytes);
    folder.run("newer.bc").assert_refused("is from LLVM 23.");
}

#[test]
fn bad_options_are_refused_with_the_choices() {
    let folder = with_bitcode();
    folder
        .run("--domain ovals good.bc")
        .assert_refused("unknown domain `ovals`; the domains are auto, intervals, ");
    folder
        .run("--checks div-zero,leaks good.bc")
        .assert_refused("unknown check `leaks`; the checks are div-zero, ");
    folder.run("--timeout 0 good.bc").assert_refused("a positive number of seconds");
    folder.run("--function shade good.bc").assert_refused("no function matches `shade`");
    folder.run("").assert_refused("Usage");
}

#[test]
fn a_missing_compiler_is_named() {
    let output = Folder::with("good.c", PROGRAM)
        .command()
        .arg("good.c")
        .env("IRA_CLANG", "no-such-clang")
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot run no-such-clang"));
}

#[test]
fn the_other_files_are_still_analysed() {
    let run = with_bitcode().run("--format json missing.bc good.bc");
    run.assert_refused("missing.bc");
    assert_eq!(run.verdicts(), ["warning"]);
}
