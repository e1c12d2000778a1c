//! Rewrites the flags of `cl.exe` and `clang-cl` as those of gcc.

use super::doubt::Doubt;
use super::paths;
use super::words::is_in;

/// Their value is joined to them, or is the next word.
const WITH_VALUE: [(&str, &str); 6] = [
    ("D", "-D"),
    ("U", "-U"),
    ("I", "-I"),
    ("FI", "-include"),
    ("external:I", "-isystem"),
    ("imsvc", "-isystem"),
];
const EQUIVALENTS: [(&str, &str); 23] = [
    ("J", "-funsigned-char -D_CHAR_UNSIGNED"),
    ("X", "-nostdlibinc"),
    ("u", "-undef"),
    ("Zp", "-fpack-struct=1"),
    ("GR", "-frtti"),
    ("GR-", "-fno-rtti"),
    ("LDd", "-D_DEBUG"),
    ("fp:fast", "-ffast-math"),
    ("fp:precise", "-fno-fast-math"),
    ("fp:strict", "-fno-fast-math"),
    ("fp:contract", "-ffp-contract=fast"),
    ("arch:SSE", "-msse"),
    ("arch:SSE2", "-msse2"),
    ("arch:AVX", "-mavx"),
    ("arch:AVX2", "-march=haswell"),
    ("arch:AVX512", "-march=skylake-avx512"),
    ("std:clatest", "-std=c23"),
    ("std:c++latest", "-std=c++26"),
    ("std:c++23preview", "-std=c++23"),
    ("Zc:trigraphs", "-ftrigraphs"),
    ("Zc:char8_t", "-fchar8_t"),
    ("Zc:char8_t-", "-fno-char8_t"),
    ("openmp", "-fopenmp"),
];
const HARMLESS: &str = "c nologo W* w* O* Z7 Zi ZI Zo* Zf Zl Zm* ZH:* Fa* FA* Fd* Fe* Fi* Fm* Fo* Fp* Fr* \
    FR* FS FC EH* RTC* MP* LD Y* GA Gd Gr Gz GF GL* Gm* GS* Gs* GT Gw* Gy* JMC* sdl* guard:* Qspectre* Qpar* \
    Qvec* bigobj showIncludes* sourceDependencies* scanDependencies* diagnostics:* errorReport:* analyze* \
    external:W* external:anglebrackets external:templates* permissive- utf-8 source-charset:utf-8 \
    execution-charset:utf-8 validate-charset* Brepro favor:* hotpatch pathmap:* experimental:external \
    experimental:deterministic volatile:* fsanitize* Zc:inline* Zc:forScope Zc:wchar_t Zc:__cplusplus \
    Zc:preprocessor Zc:strictStrings* Zc:rvalueCast Zc:referenceBinding Zc:throwingNew Zc:externConstexpr \
    Zc:lambda Zc:ternary Qunused-arguments";

/// A flag that starts with `-` and is not Microsoft's stays, since clang-cl takes many of gcc's.
pub fn as_gcc_flags(words: Vec<String>, source: &str, doubts: &mut Vec<Doubt>) -> Vec<String> {
    let (mut flags, mut words) = (Vec::new(), words.into_iter());
    // These hold for the whole command, and the last one wins.
    let mut language = source.ends_with(".C").then_some("-xc");
    let (mut own_language, mut runtime) = (None, "MT".to_owned());
    while let Some(word) = words.next() {
        let Some(option) = word.strip_prefix(['/', '-']) else {
            flags.push(word);
            continue;
        };
        let mut value_after = |name: &str| match &option[name.len()..] {
            "" => words.next().unwrap_or_default(),
            joined => joined.to_owned(),
        };
        if option == "link" || option == "-" {
            break;
        } else if is_in("Tc* Tp*", option) {
            if paths::names(&value_after("Tc"), source) {
                own_language = Some(if option.starts_with("Tc") { "-xc" } else { "-xc++" });
            }
        } else if word == source || paths::names(&word, source) && !is_in("D* FI*", option) {
            // An absolute path looks like a flag.
        } else if let Some(&(name, flag)) = WITH_VALUE.iter().find(|pair| option.starts_with(pair.0)) {
            let mut value = value_after(name);
            if name == "D" && value.split('=').next().is_some_and(|macro_name| macro_name.contains('#')) {
                value = value.replacen('#', "=", 1);
            }
            flags.extend([flag.to_owned(), value]);
        } else if let Some((_, equivalent)) = EQUIVALENTS.iter().find(|pair| pair.0 == option) {
            flags.extend(equivalent.split(' ').map(str::to_owned));
        } else if is_in("TC TP", option) {
            language = Some(if option == "TC" { "-xc" } else { "-xc++" });
        } else if is_in("MD MDd MT MTd", option) {
            runtime = option.to_owned();
        } else if let Some(standard) = option.strip_prefix("std:") {
            flags.push(format!("-std={standard}"));
        } else if let Some(bytes) = option.strip_prefix("Zp") {
            flags.push(format!("-fpack-struct={bytes}"));
        } else if let Some(flag) = option.strip_prefix("clang:") {
            flags.push(flag.to_owned());
        } else if is_in("Xclang target mllvm", option) {
            flags.extend([format!("-{option}"), words.next().unwrap_or_default()]);
        } else if is_in("o Fo: Fd: Fe: Fp: sourceDependencies scanDependencies", option) {
            words.next();
        } else if !is_in(HARMLESS, option) {
            if word.starts_with('-') && !option.starts_with(|letter: char| letter.is_ascii_uppercase()) {
                flags.push(word);
            } else {
                doubts.push(Doubt::UnknownFlag(word));
            }
        }
    }
    let mut first = vec!["-D_MT"];
    first.extend(runtime.starts_with("MD").then_some("-D_DLL"));
    first.extend(runtime.ends_with('d').then_some("-D_DEBUG"));
    first.extend(own_language.or(language));
    first.into_iter().map(str::to_owned).chain(flags).collect()
}
