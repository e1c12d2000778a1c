//! What compilers and linkers add to a program, and what clang is asked to mark.

use crate::support::{Folder, Run, project_path, text};

fn analyse(source: &str, flags: &str) -> Run {
    Folder::with("a.c", source).run(&format!("a.c --format json {flags}"))
}

/// The verdict of the last check of `main`.
fn last_verdict(run: &Run) -> String {
    let main = run.functions().into_iter().find(|function| function["name"] == "main").unwrap();
    text(&main["checks"].as_array().unwrap().last().unwrap()["verdict"]).to_owned()
}

#[test]
fn a_helper_of_the_program_runs_where_the_compiler_may_call_it() {
    for (helper, code, target) in [
        ("void *memcpy(void *to, const void *from, unsigned long size)", "struct big b = big", ""),
        ("void *memcpy(void *to, const void *from, unsigned long size)", "by_value(big)", ""),
        ("__int128 __divti3(__int128 a, __int128 b)", "wide /= 3", ""),
        ("double floor(double x)", "real = __builtin_floor(real)", ""),
        ("double __adddf3(double a, double b)", "real += 1", "--target=riscv32"),
        ("long long __aeabi_ldivmod(long long a, long long b)", "large %= 3", "--target=thumbv7m-none-eabi"),
        ("int __aeabi_memclr4(void *to, unsigned size)", "struct big b = {0}", "--target=thumbv7m-none-eabi"),
        ("int __mspabi_mpyi(int a, int b)", "big.all[0] = (&big)[number].all[0]", "--target=msp430"),
        ("void *__wrap_memset(void *to, int byte, unsigned long size)", "struct big b = {0}", ""),
        ("long __mulsi3(long a, long b)", "number *= number", "--target=avr"),
        (
            "int __cyg_profile_func_exit(void *a, void *b)",
            "nothing()",
            "-finstrument-functions-after-inlining",
        ),
    ] {
        let wide = if target.is_empty() { "__int128 wide;" } else { "" };
        let verdict = |body: &str| {
            let source = format!(
                "static int parts; struct big {{ int all[99]; }} big; double real; long long large; long number; {wide}
                 static void by_value(struct big b) {{}} static void nothing(void) {{}}
                 __attribute__((no_instrument_function)) {helper} {{ {body} return 0; }}
                 int main(void) {{ parts = 4; {code}; return (unsigned short)8 / (parts ? 1 : 0); }}"
            );
            last_verdict(&analyse(&source, &format!("--entry main --checks div-zero -- {target}")))
        };
        assert_eq!([verdict("parts = 0;"), verdict("")], ["warning", "safe"], "{helper}");
    }
}

#[test]
fn a_helper_need_not_do_what_its_name_says() {
    let main = "int main(void) { int table[100] = {0}; return 8 / (table[5] + 1); }";
    let memset = "void *memset(void *to, int byte, unsigned long size) { while (size--) ((char *)to)[size] = -1; return to; }";
    assert_eq!(last_verdict(&analyse(main, "--checks div-zero")), "safe");
    assert_eq!(last_verdict(&analyse(&format!("{memset}\n{main}"), "--checks div-zero")), "warning");

    let folder = Folder::with("main.c", main);
    folder.write("memset.c", memset);
    folder
        .write("db.json", r#"[{"file": "main.c", "command": "cc"}, {"file": "memset.c", "command": "cc"}]"#);
    assert_eq!(last_verdict(&folder.run("db.json --checks div-zero --format json")), "warning");
}

#[test]
fn two_names_can_be_one_object() {
    for (declarations, flags, verdict) in [
        ("extern int a, b;", "", "safe"),
        ("extern int a, b;", "--entry main", "warning"),
        ("int a; extern int b;", "--entry main", "safe"),
        ("__attribute__((common)) int a, b;", "--entry main", "safe"),
        ("int a; extern int b __attribute__((alias(\"a\")));", "", "error"),
        ("int a; extern int b __attribute__((weak, alias(\"a\")));", "", "warning"),
        ("int a; extern int b; __asm__(\".set b, a\");", "", "warning"),
        ("static int a; extern int __bss_start;\n#define b __bss_start", "", "warning"),
        ("extern int optind, opterr;\n#define a optind\n#define b opterr", "--entry main", "safe"),
    ] {
        for write in ["b = 0", "clear()"] {
            let source = format!(
                "{declarations}\nstatic void clear(void) {{ b = 0; }} int main(void) {{ a = 4; {write}; return 8 / a; }}"
            );
            assert_eq!(
                last_verdict(&analyse(&source, &format!("{flags} --checks div-zero"))),
                verdict,
                "{source}"
            );
            let unfollowed =
                last_verdict(&analyse(&source, &format!("{flags} --checks div-zero --inline-depth 0")));
            assert_eq!(unfollowed == "safe", verdict == "safe", "{source}");
        }
    }
}

#[test]
fn the_linker_can_send_a_call_elsewhere() {
    let main = "int rand(void); int main(void) { return 8 / (rand() + 1L); }";
    for (definition, verdict) in [
        ("", "safe"),
        ("int __wrap_rand(void) { return -1; }", "warning"),
        ("__asm__(\"rand: movl $-1, %eax; ret\");", "warning"),
        ("static int own(void) { return -1; } int rand(void) __attribute__((alias(\"own\")));", "error"),
    ] {
        assert_eq!(
            last_verdict(&analyse(&format!("{definition}\n{main}"), "--entry main --checks div-zero")),
            verdict
        );
    }
}

#[test]
fn a_weak_symbol_may_be_absent() {
    let declarations = "__attribute__((weak)) void hook(void); __attribute__((weak)) extern int knob;";
    for (body, verdict) in [
        ("hook();", "warning"),
        ("if (hook) hook();", "safe"),
        ("knob = 1;", "warning"),
        ("if (&knob) knob = 1;", "safe"),
    ] {
        assert_eq!(
            last_verdict(&analyse(&format!("{declarations} int main(void) {{ {body} }}"), "--checks null")),
            verdict,
            "{body}"
        );
    }
}

#[test]
fn code_can_run_before_main() {
    for (early, verdict) in [
        ("__attribute__((section(\".text.fast\"))) void early(void) { d = 0; }", "safe"),
        ("__attribute__((section(\".init3\"))) void early(void) { d = 0; }", "warning"),
        ("void SystemInit(void) { d = 0; }", "warning"),
        (
            "void early(void) { d = 0; __asm__(\".pushsection .init_array; .quad early; .popsection\"); }",
            "warning",
        ),
        (
            "void early(void) { d = 0; }\n#pragma clang section data=\".init_array\"\nvoid (*first)(void) = early;",
            "warning",
        ),
    ] {
        let source = format!("static int d = 1; int main(void) {{ return 8 / d; }}\n{early}");
        assert_eq!(last_verdict(&analyse(&source, "--entry main --checks div-zero")), verdict, "{early}");
    }
}

#[test]
fn a_stream_can_write_the_memory_that_it_was_opened_on() {
    let source = "#include <wchar.h>\n#include <stdio.h>\nint main(void) { wchar_t *text; size_t size;
        FILE *file = open_wmemstream(&text, &size); size = 1; fflush(file); return 8 / size; }";
    assert_eq!(last_verdict(&analyse(source, "--entry main --checks div-zero")), "warning");
}

#[test]
fn a_constant_fault_gives_one_alarm_of_its_kind() {
    for (expression, kind) in [
        ("8 / 0", "div-zero"),
        ("8 % 0", "div-zero"),
        ("1 << 40", "shift"),
        ("(-2147483647 - 1) / -1", "overflow"),
        ("(int)1e30", "float-cast"),
    ] {
        let checks = analyse(&format!("int f(void) {{ return {expression}; }}"), "--checks all").checks();
        assert_eq!((checks.len(), text(&checks[0]["kind"]), text(&checks[0]["verdict"])), (1, kind, "error"));
    }
}

#[test]
fn marks_add_checks_and_change_no_other_result() {
    let source = "int f(int n, unsigned char c, float x) { int sum = 0; for (int i = 0; i < n && i < 9; i++) sum += (c << i) / (i + 1) - (int)x;
        return sum * 2; }";
    for wraps in ["", "-fwrapv"] {
        let [marked, plain] =
            ["", "-fno-sanitize=all"].map(|flag| analyse(source, &format!("--checks all -- {wraps} {flag}")));
        let (mut checks, function) = (marked.checks(), |run: &Run| run.functions().remove(0));
        checks.retain(|check| !text(&check["message"]).contains("that is shifted"));
        assert_eq!(marked.checks().len() - checks.len(), usize::from(wraps.is_empty()));
        assert_eq!((checks, &function(&marked)["loops"]), (plain.checks(), &function(&plain)["loops"]));
    }
}

#[test]
fn bitcode_with_the_flags_of_the_manual_has_the_checks_of_its_source() {
    let manual = std::fs::read_to_string(project_path("docs/semantics.md")).unwrap();
    let command = manual
        .split_once("    clang -g -c -emit-llvm ")
        .unwrap()
        .1
        .split_once("a.c")
        .unwrap()
        .0
        .replace('\\', "");
    let case = project_path("c-tests/faults/marked.c");
    let folder = Folder::new();
    folder.clang(&format!("-g {command} {} -o a.bc", case.display()));
    let [source, bitcode] = [case.to_str().unwrap(), "a.bc"]
        .map(|file| folder.run(&format!("--checks all,wrap --format json {file}")).checks());
    assert_eq!(source, bitcode);
}

#[test]
fn a_sanitizer_hides_no_fault() {
    let folder = Folder::with("a.c", "int f(int a, int b) { return a + b; }");
    for flags in [
        "-ftrapv",
        "-fsanitize=undefined",
        "-O2 -fsanitize=undefined -fsanitize-trap=all",
        "-O2 -fsanitize=undefined",
    ] {
        folder.clang(&format!("-g {flags} a.c"));
        assert_eq!(folder.run("--checks overflow --format json a.bc").verdicts(), ["warning"], "{flags}");
    }
}

#[test]
fn blocks_end_without_debug_information_too() {
    let source = "int main(void) { int *p; { int x = 1; p = &x; } return *p; }";
    for flags in ["-g0", "-gline-tables-only"] {
        assert!(
            analyse(source, &format!("--checks bounds -- {flags}")).verdicts().contains(&"error".to_owned()),
            "{flags}"
        );
    }
}

#[test]
fn a_switch_of_the_program_is_not_taken_for_the_way_out_of_a_scope() {
    let source = "int main(int c) { int x, r = 1; if (c > 1) x = 200; else x = c & 1;
        switch (x) { case 1: r = 3; break; case 101 ... 300: r = 0; } return 8 / r; }";
    assert_eq!(last_verdict(&analyse(source, "--checks div-zero -- -g0")), "warning");
}

#[test]
fn what_only_may_be_a_fault_is_no_error() {
    for (source, target) in [
        ("int main(void) { int big = 0; return big ? 1 << 31 : 2; }", ""),
        (
            "char all[9];\n#define AT(x) all[(unsigned)(x)]\nint main(void) { long long k = 1LL << 32; return AT(k); }",
            "--target=riscv32",
        ),
    ] {
        let verdicts = analyse(source, &format!("--entry main -- {target}")).verdicts();
        assert_eq!(
            verdicts.into_iter().filter(|verdict| verdict != "safe").collect::<Vec<_>>(),
            ["warning"],
            "{source}"
        );
    }
}

#[test]
fn wrap_is_not_among_all_checks() {
    let source = "unsigned f(unsigned a) { return a - 1; }";
    assert_eq!(
        ["all", "all,wrap"].map(|checks| analyse(source, &format!("--checks {checks}")).status),
        [Some(0), Some(1)]
    );
}
