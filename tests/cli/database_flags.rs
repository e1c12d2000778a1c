//! The command of a database's entry decides what its source means. What cannot be followed is named.

use std::fs;

use serde_json::json;

use crate::support::{Folder, Run};

/// The commands run in `build`, and ira-rs in the folder above.
fn project() -> Folder {
    let folder = Folder::new();
    for name in ["build", "build/one", "build/two", "build/bin"] {
        fs::create_dir(folder.path(name)).unwrap();
    }
    folder.write("x.h", "#define X 9");
    folder.write("build/one/x.h", "#define X 1");
    folder.write("build/two/x.h", "#define X 2");
    folder
}

/// The one division is safe only if `fact` holds.
fn analyse(folder: &Folder, file: &str, command: &str, fact: &str, flags: &str) -> Run {
    let source =
        format!("#include <stdint.h>\nenum e {{ E }};\nint f(void) {{ int n = {fact}; return 1 / n; }}");
    folder.write(format!("build/{file}"), source);
    folder.write("db.json", json!([{"directory": "build", "file": file, "command": command}]).to_string());
    folder.run(&format!("db.json --format json --checks div-zero {flags}"))
}

#[track_caller]
fn assert_followed(folder: &Folder, cases: &[(&str, &str)]) {
    for (command, fact) in cases {
        let run = analyse(folder, "a.c", command, fact, "");
        assert_eq!(run.stderr, "", "{command}");
        assert_eq!(run.verdicts(), ["safe"], "{command}: {fact}");
    }
}

#[test]
fn a_cross_gcc_has_its_own_defaults() {
    assert_followed(
        &project(),
        &[
            ("arm-none-eabi-gcc", "sizeof(enum e) == 1 && (char)-1 > 0"),
            ("arm-zephyr-eabi-gcc-12.2", "sizeof(enum e) == 1"),
            ("arm-none-eabi-gcc -fno-short-enums", "sizeof(enum e) == 4"),
            ("arm-none-eabi-gcc -mabi=aapcs-linux", "sizeof(enum e) == 4"),
            ("arm-buildroot-linux-uclibcgnueabi-gcc -ffreestanding", "sizeof(enum e) == 4"),
            ("cc --target=arm-none-eabi", "sizeof(enum e) == 4"),
            ("arm-none-eabi-gcc", "_Generic((int32_t)0, long: 1, default: 0)"),
            ("arm-none-eabi-gcc", "sizeof(uint_fast8_t) == 4 && INT_FAST16_MAX == INT32_MAX"),
            ("xtensa-lx106-elf-gcc -mlongcalls -ffreestanding", "sizeof(L'a') == 2"),
            ("avr-gcc -mmcu=atmega328p -ffreestanding", "sizeof(int) == 2 && sizeof(double) == 4"),
        ],
    );
}

#[test]
fn machine_flags_choose_the_width_and_the_byte_order() {
    let [big, little] = ["__BYTE_ORDER__ == 4321", "__BYTE_ORDER__ == 1234"];
    assert_followed(
        &project(),
        &[
            ("riscv-none-elf-gcc", "sizeof(long) == 4"),
            ("riscv-none-embed-gcc -march=rv64imac -mabi=lp64", "sizeof(long) == 8"),
            ("riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32", "sizeof(long) == 4"),
            ("gcc -m32 -ffreestanding", "sizeof(long) == 4"),
            ("mips-mti-elf-gcc -EL -ffreestanding", little),
            ("arm-none-eabi-gcc -EB", big),
            ("powerpc-eabi-gcc -meabi -mlittle -ffreestanding", little),
            ("cc -arch arm64 -ffreestanding", "__APPLE__ && __aarch64__"),
        ],
    );
}

#[test]
fn the_compiler_is_found_behind_launchers() {
    let arm = "sizeof(long) == 4";
    assert_followed(
        &project(),
        &[
            ("env X=1 ccache arm-none-eabi-gcc", arm),
            ("X=1 nice -n 5 /usr/bin/env -u Y sccache distcc arm-none-eabi-gcc.exe", arm),
            ("cmake -E env --unset=Y X=1 -- arm-none-eabi-gcc", arm),
            ("/bin/sh ../libtool --tag=CC --mode=compile arm-none-eabi-gcc", arm),
            ("sh -c 'mkdir -p out && arm-none-eabi-gcc -c a.c'", arm),
            ("distcc -DX=1 -c a.c", "X == 1"),
            ("cd one && cc -include x.h -c ../a.c > log 2>&1 && cc -DX=2 b.c", "X == 1"),
            ("env CPATH=two:one cc -include x.h", "X == 2"),
            ("C_INCLUDE_PATH=two cc -Ione -include x.h", "X == 1"),
        ],
    );
}

#[test]
fn every_way_to_reach_the_preprocessor_is_followed() {
    assert_followed(
        &project(),
        &[
            ("clang -Xclang -DX=1", "X == 1"),
            ("clang -Xclang -D -Xclang X=1 -DX=2", "X == 1"),
            ("gcc -Xpreprocessor -D -Xpreprocessor X=1", "X == 1"),
            ("gcc -Wp,-MD,deps,-DX=1 -UX", "X == 1"),
            ("gcc -o #a.o -DX=1", "X == 1"),
            ("gcc -iprefix t -iwithprefix wo -imacros x.h", "X == 2"),
            ("gcc -iprefix ./ -iwithprefixbefore two -Ione -include x.h", "X == 1"),
        ],
    );
}

#[test]
fn a_forced_header_is_read_from_where_the_compiler_finds_it() {
    let folder = project();
    folder.write("build/one/x.h.pch", "not to be loaded");
    let cmake = "clang -Xclang -include-pch -Xclang one/x.h.pch -Xclang -include -Xclang one/x.h";
    assert_followed(&folder, &[("cc -include x.h -Itwo", "X == 2"), (cmake, "X == 1")]);
    analyse(&folder, "a.c", "cc -include x.h", "X", "").assert_refused("'x.h' file not found");
}

#[test]
fn the_last_level_of_optimisation_decides_on_fast_math() {
    let [fast, exact] = ["__FINITE_MATH_ONLY__", "!__FINITE_MATH_ONLY__"];
    assert_followed(
        &project(),
        &[("gcc -O2 -Ofast", fast), ("gcc -Ofast -O2", exact), ("gcc -fno-fast-math -Ofast", exact)],
    );
}

#[test]
fn configuration_files_are_read_as_flags() {
    let folder = project();
    folder.write("build/two/a.cfg", "# it's -DZ=9\n-I<CFGDIR> -DY=\\\n1\n@more -MD -MF ran");
    folder.write("build/two/more", "-include x.h -DZ=1");
    folder.write("build/bin/clang.cfg", "-DX=3");
    assert_followed(
        &folder,
        &[
            ("clang -DZ=2 --config two/a.cfg", "X == 2 && Y == 1 && Z == 2"),
            ("clang --config-user-dir=two --config=a.cfg", "Z == 1"),
            ("bin/clang", "X == 3"),
        ],
    );
    assert!(!folder.path("ran").exists() && !folder.path("build/ran").exists());
}

#[test]
fn the_command_decides_the_language() {
    let folder = project();
    let [c, cxx] = ["sizeof('a') == 4", "sizeof('a') == 1"];
    assert_followed(
        &folder,
        &[
            ("g++ a.c", cxx),
            ("clang++-22 -x c a.c", c),
            ("gcc -x c++ a.c -x none", cxx),
            ("gcc a.c -x c++", c),
        ],
    );
    for (file, command) in [("a.ino", "gcc -x c++ a.ino"), ("a.CPP", "gcc")] {
        assert_eq!(analyse(&folder, file, command, cxx, "").verdicts(), ["safe"]);
    }
    analyse(&folder, "a.c", "gcc -x assembler a.c", c, "").assert_refused("a.c is left out");
}

#[test]
fn microsoft_flags_and_quoting_are_followed() {
    let folder = project();
    let wide = "\u{FEFF}/DX=1\r\n/J".encode_utf16().flat_map(u16::to_le_bytes);
    folder.write("build/flags.rsp", Vec::from_iter(wide));
    assert_followed(
        &folder,
        &[
            (
                r#""C:\Program Files\VC\bin\Hostx64\x86\cl.exe" /nologo /W4 /O2 /DX#1 /D "S=\"a b\"" /Foout\ /c a.c"#,
                "X == 1 && sizeof(S) == 4 && sizeof(void *) == 4",
            ),
            (r"clang-cl /I..\build\two /FIx.h -MDd -c -- a.c", "X == 2 && _DEBUG && sizeof(long) == 4"),
            ("clang-cl.exe @flags.rsp", "X == 1 && (char)-1 > 0"),
            ("clang --driver-mode=cl /Zp1 -m32", "sizeof(struct { char c; void *p; }) == 5"),
            ("clang-cl a.c /TP /std:c++17", "__cplusplus == 201703"),
            (
                r"C:\gcc\bin\arm-none-eabi-gcc.exe -I..\build\one -include x.h",
                "X == 1 && sizeof(enum e) == 1",
            ),
        ],
    );
}

#[test]
fn what_is_not_followed_is_named() {
    let folder = project();
    for (command, warning) in [
        ("gcc -fnew-and-unheard-of", "-fnew-and-unheard-of may change"),
        ("avr-gcc -mint8 -ffreestanding", "-mint8 may change"),
        ("riscv-none-elf-gcc -march=rv32imacxw", "-march=rv32imacxw may change"),
        ("gcc -specs=board.specs", "-specs=board.specs may change"),
        ("gcc -Wl,--wrap=f", "-Wl,--wrap=f changes"),
        ("gcc $CFLAGS", "$CFLAGS may change"),
        ("gcc # -DX", "`#` would start a comment"),
        ("clang --config=missing.cfg", "--config=missing.cfg may change"),
        ("clang -include-pch all.pch", "-include-pch all.pch may change"),
        ("clang-cl /Za", "/Za may change"),
        ("CCC_OVERRIDE_OPTIONS=+-DX clang", "CCC_OVERRIDE_OPTIONS=+-DX may change"),
        ("./wrap gcc", "./wrap may change the compiler's flags"),
        ("xc16-gcc", "the target of xc16-gcc is not known, and the results are for msp430"),
        ("ccache sdcc", "the target of sdcc is not known"),
        ("vax-dec-ultrix-gcc", "the results are for this machine"),
        ("cl.exe /c a.c", "the results are for x86_64-pc-windows-msvc"),
        ("gcc.exe", "the results are for x86_64-w64-mingw32"),
    ] {
        let run = analyse(&folder, "a.c", command, "1", "");
        assert!(run.status == Some(0) && run.stderr.contains(warning), "{command}: {}", run.stderr);
    }
    assert_eq!(analyse(&folder, "a.c", "sdcc", "1", "-- --target=msp430").stderr, "");
}

#[test]
fn usual_flags_get_no_warning() {
    let firmware = "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mthumb-interwork -mfpu=fpv4-sp-d16 -mfloat-abi=hard \
        -std=gnu11 -g3 -Os -ffunction-sections -fdata-sections -fstack-usage -Wall -MMD -MP -MF a.d -MT a.o \
        --specs=nano.specs -Wa,-a,-ad -fmessage-length=0 -fno-strict-aliasing -c a.c -o a.o";
    let hosted = "cc -pipe -fPIC -fvisibility=hidden -fstack-protector-strong -fcf-protection -flto=auto -pthread \
        -fdiagnostics-color=always -fexec-charset=UTF-8 -ffp-contract=off -mtune=intel -pedantic a.c b.o -lm -o a";
    assert_followed(&project(), &[(firmware, "1"), (hosted, "1")]);
}
