//! Sorts the flags of gcc and clang by what they do to the meaning of the source.
//!
//! Only listed flags reach clang, since others can load plugins, run programs or write files.

use super::words::is_in;

/// Their value may also be joined to them.
pub const WITH_FOLDER: [&str; 9] = [
    "-I",
    "-F",
    "-isystem",
    "-cxx-isystem",
    "-iquote",
    "-idirafter",
    "-iframework",
    "-isysroot",
    "--sysroot",
];
pub const WITH_TEXT: [&str; 9] = [
    "-D",
    "-U",
    "-x",
    "-include",
    "-imacros",
    "-iprefix",
    "-iwithprefixbefore",
    "-iwithprefix",
    "-iwithsysroot",
];
const SPELLINGS: [(&str, &str); 26] = [
    ("--include", "-include"),
    ("--imacros", "-imacros"),
    ("--include-directory", "-I"),
    ("--include-directory-after", "-idirafter"),
    ("--include-prefix", "-iprefix"),
    ("--include-with-prefix", "-iwithprefix"),
    ("--include-with-prefix-after", "-iwithprefix"),
    ("--include-with-prefix-before", "-iwithprefixbefore"),
    ("--define-macro", "-D"),
    ("--undefine-macro", "-U"),
    ("--language", "-x"),
    ("--output", "-o"),
    ("--sysroot", "--sysroot"),
    ("--target", "-target"),
    ("--std", "--std"),
    ("--specs", "-specs"),
    ("-specs", "-specs"),
    ("-Xclang", "-Xclang"),
    ("--ansi", "-ansi"),
    ("--trigraphs", "-trigraphs"),
    ("--no-standard-includes", "-nostdinc"),
    ("-pthreads", "-pthread"),
    ("-EB", "-mbig-endian"),
    ("-EL", "-mlittle-endian"),
    ("-mbig", "-mbig-endian"),
    ("-mlittle", "-mlittle-endian"),
];

const HARMLESS_WITH_VALUE: &str = "-o -MF -MT -MQ -MJ -mllvm -Xlinker -Xassembler -Xanalyzer --param -L -l \
    -T -u -z -e -B -G -framework -rpath -install_name -dumpdir -dumpbase -dumpbase-ext -aux-info \
    -mthread-model --serialize-diagnostics -index-store-path -index-unit-output-path -dependency-file \
    -gen-cdb-fragment-path";
const OTHERS_WITH_VALUE: &str = "-target --std -specs -arch -Xclang -Xpreprocessor -include-pch \
    -isystem-after -iframeworkwithsysroot -imultilib -imultiarch -ivfsoverlay -A -wrapper -load -plugin \
    -add-plugin -plugin-arg-* -triple -target-cpu -target-feature -target-abi -resource-dir \
    -working-directory -gcc-toolchain -mmlir -Xarch_device";

const PLAIN: &str = "-ansi -std=* -nostdinc -nostdinc++ -nostdlibinc -nobuiltininc -pthread -undef \
    -trigraphs -fno-builtin-*";
/// Each is `-fNAME`, `-fno-NAME` or `-fNAME=VALUE`.
const FEATURES: &str = "access-control aligned-allocation aligned-new approx-func asm associative-math \
    blocks bracket-depth builtin char8_t check-new common complex-arithmetic constexpr-depth constexpr-steps \
    coroutines cx-fortran-rules cx-limited-range cxx-exceptions declspec delayed-template-parsing \
    delete-null-pointer-checks dollars-in-identifiers elide-constructors exceptions excess-precision \
    fast-math finite-math-only fixed-point fp-contract fp-eval-method fp-model freestanding gnu-keywords \
    gnu89-inline gnuc-version honor-infinities honor-nans hosted lax-vector-conversions math-errno \
    merge-all-constants ms-compatibility ms-compatibility-version ms-extensions msc-version operator-names \
    pack-struct permissive reciprocal-math rounding-math rtti short-enums short-wchar signed-char \
    signed-zeros sized-deallocation strict-flex-arrays strict-overflow template-depth threadsafe-statics \
    trigraphs unsafe-math-optimizations unsigned-char wrapv wrapv-pointer";

/// clang ignores them, or the analysis assumes otherwise.
const LOST: &str = "-fexec-charset=* -fwide-exec-charset=* -fopenmp -fopenmp=* -fsingle-precision-constant \
    -funsigned-bitfields -fno-signed-bitfields -fshort-double -fsso-struct=* -mdaz-ftz";

/// Output, warnings, debug information, dependency files, optimisation, and the assembler's and linker's flags.
const HARMLESS: &str = "-W* -O* -g -g0 -g1 -g2 -g3 -ggdb* -gdwarf* -gno-* -gz* -gsplit-dwarf* -gline-* \
    -gstabs* -gcodeview* -gcolumn-info -gstrict-dwarf -grecord-* -gfull -glldb -gbtf -gctf -gpubnames \
    -ggnu-pubnames -gsimple-template-names -gmlt -gembed-source -c -S -E -o* -M* -w -v -H -P -C -p -pg -pipe \
    -pedantic* --pedantic* --all-warnings --extra-warnings --verbose --compile --debug -save-temps* \
    --save-temps* --coverage -coverage --param=* -Qunused-arguments -Qn -Rpass* -L* -l* -T* -B* -G* -s -r \
    -static* --static -shared* -pie -no-pie -rdynamic -nostdlib -nostdlib++ -nostartfiles -nodefaultlibs \
    -nolibc -rtlib=* --rtlib=* -unwindlib=* --unwindlib=* --ld-path=* -no-canonical-prefixes -integrated-as \
    -no-integrated-as -emit-pch -emit-llvm --driver-mode=* --config-user-dir=* --config-system-dir=* \
    --no-default-config --start-no-unused-arguments --end-no-unused-arguments -Xarch_host -- \
    -fsigned-bitfields -fno-unsigned-bitfields -fno-openmp -fno-modules -fno-single-precision-constant \
    -fno-short-double -fdenormal-fp-math=ieee";
/// Named as in [`FEATURES`]. They shape the machine code or the messages, or give a meaning to undefined behaviour.
const HARMLESS_FEATURES: &str = "PIC PIE addrsig aggressive-loop-optimizations align-* \
    allow-store-data-races analyzer* ansi-escape-codes asan-* asynchronous-unwind-tables auto-profile \
    branch-* call-saved-* call-used-* caller-saves callgraph-info canonical-system-headers caret-diagnostics \
    cf-protection code-hoisting color-diagnostics compare-debug concepts-diagnostics-depth conserve-stack \
    coverage-* cprop-registers crash-diagnostics* crossjumping cse-* data-sections dce debug-* defer-pop \
    delayed-branch deps-* devirtualize* diagnostics-* direct-access-external-data dse dump-* dwarf* \
    early-inlining eliminate-unused-debug-* emit-* emulated-tls error-limit expensive-optimizations \
    fat-lto-objects file-prefix-map finite-loops fixed-* force-dwarf-frame forward-propagate \
    function-sections gcse* gnu-unique graphite* guess-branch-probability harden* ident if-conversion* \
    implicit-inline-templates implicit-templates indirect-inlining inline* instrument-functions* \
    integrated-* ipa-* ira-* isolate-erroneous-paths-* ivopts jump-tables keep-* lifetime-dse \
    limit-debug-info live-* loop-* lto* macro-backtrace-limit macro-prefix-map max-errors merge-constants \
    message-length min-function-alignment modulo-sched* move-loop-invariants omit-frame-pointer opt-info* \
    optimize-* partial-inlining patchable-function-entry pch-* peel-loops peephole* pic pie plt \
    predictive-commoning prefetch-loop-arrays printf-return-value profile-* random-seed record-* ree \
    rename-registers reorder-* rerun-* sanitize* save-optimization-record sched* section-anchors \
    semantic-interposition show-* shrink-wrap* slp-vectorize spell-checking split-* stack-* standalone-debug \
    strength-reduce strict-aliasing strict-enums strict-volatile-bitfields strict-vtable-pointers \
    syntax-only template-backtrace-limit test-coverage thread-jumps time-* tls-model toplevel-reorder tracer \
    track-macro-expansion trapping-math trapv tree-* trivial-auto-var-init unique-section-names \
    unit-at-a-time unroll-* unswitch-loops unwind-tables use-cxa-atexit use-ld use-linker-plugin \
    var-tracking* vect* verbose-asm visibility* web whole-program* working-directory zero-call-used-regs \
    zero-initialized-in-bss";
/// Each is `-mNAME`, `-mno-NAME` or `-mNAME=VALUE`. They choose among instructions that do the same.
const HARMLESS_MACHINE_FLAGS: &str = "80387 abicalls accumulate-args accumulate-outgoing-args \
    align-functions align-jumps align-loops align-stringops apcs-frame asm-syntax-unified auto-litpools \
    avx256-split-* branch-cost call-prologues check-zero-division disable-hardware-atomics div eabi \
    explicit-relocs fancy-math-387 fdiv fentry fix-* fp-ret-in-387 function-return gpopt harden-sls hwmult \
    ieee-fp incoming-stack-boundary indirect-branch* inline-* llvm local-sdata long-calls longcall longcalls \
    multiple nop-mcount omit-leaf-frame-pointer pic-data-is-text-relative pic-register plt \
    poke-function-name preferred-stack-boundary record-mcount relax sched-prolog sdata shared short-calls \
    single-pic-base skip-rax-setup slow-flash-data small-data-limit string stringop-strategy target-align \
    text-section-literals thumb-interwork tls-dialect tune word-relocations";
/// They choose a C library, or harden the code.
const HARMLESS_SPECS: &str = "nano.specs nosys.specs rdimon.specs rdpmon.specs picolibc.specs redhat-* pie-* \
    no-pie-* default-hardened-*";

#[derive(PartialEq)]
pub enum Effect {
    /// clang gets it.
    Followed,
    Harmless,
    Lost,
    Unknown,
}

/// The usual spelling of a flag, and the value that was joined to it by `=`.
pub fn respelled(word: &str) -> Option<(&'static str, Option<&str>)> {
    let (name, value) = word.split_once('=').map_or((word, None), |(name, value)| (name, Some(value)));
    SPELLINGS.iter().find(|spelling| spelling.0 == name).map(|spelling| (spelling.1, value))
}

/// Whether the next word belongs to this one.
pub fn takes_value(word: &str) -> bool {
    WITH_FOLDER.contains(&word)
        || WITH_TEXT.contains(&word)
        || is_in(HARMLESS_WITH_VALUE, word)
        || is_in(OTHERS_WITH_VALUE, word)
}

/// The `NAME` of `-fNAME`, `-fno-NAME` or `-fNAME=VALUE`, if `group` is `-f`.
fn name_in<'w>(group: &str, flag: &'w str) -> Option<&'w str> {
    let name = flag.strip_prefix(group)?;
    name.strip_prefix("no-").unwrap_or(name).split('=').next()
}

/// The others change which function a name means.
fn is_harmless_to_linker(flags: &str) -> bool {
    !flags.split(',').any(|flag| is_in("--wrap* -wrap* --defsym* -defsym*", flag))
}

pub fn effect_with_value(flag: &str, value: &str) -> Effect {
    let is_harmless = match flag {
        "-specs" => is_in(HARMLESS_SPECS, super::paths::file_name(value)),
        "-Xlinker" => is_harmless_to_linker(value),
        _ => is_in(HARMLESS_WITH_VALUE, flag),
    };
    if is_harmless { Effect::Harmless } else { Effect::Unknown }
}

pub fn effect(flag: &str) -> Effect {
    let (feature, machine) = (name_in("-f", flag), name_in("-m", flag));
    let is_charset = feature.is_some_and(|name| is_in("exec-charset input-charset", name));
    if is_charset && is_in("UTF-8 UTF8", &flag.rsplit('=').next().unwrap_or_default().to_uppercase()) {
        Effect::Harmless
    } else if is_in(LOST, flag) || flag.starts_with("-Wl,") && !is_harmless_to_linker(flag) {
        Effect::Lost
    } else if is_in(PLAIN, flag) || feature.is_some_and(|name| is_in(FEATURES, name)) {
        Effect::Followed
    } else if is_in(HARMLESS, flag)
        || feature.is_some_and(|name| is_in(HARMLESS_FEATURES, name))
        || machine.is_some_and(|name| is_in(HARMLESS_MACHINE_FLAGS, name))
    {
        Effect::Harmless
    } else if machine.is_some() && !is_in("-mod* -mul*", flag) && !flag.contains('/') {
        // A name like `-mavx2`, or a choice like `-mcpu=cortex-m4`, but no path.
        Effect::Followed
    } else {
        Effect::Unknown
    }
}

/// Whether clang's driver names this flag as one that it does not have, or not for this target or language.
pub fn is_rejected(flag: &str, complaint: &str) -> bool {
    if !is_in("-m* -f* -std=*", flag) {
        return false;
    }
    let (name, value) = flag.split_once('=').unwrap_or((flag, flag));
    let quoted = [format!("'{flag}'"), format!("'{name}='"), format!("'{value}'")];
    for line in complaint.lines() {
        // An error in the source starts with its place, and a quoted line with a margin.
        let is_refusal = line.split_once("error: ").is_some_and(|(start, _)| {
            start.is_empty() || start.strip_suffix(": ").is_some_and(|program| !program.contains([':', '|']))
        });
        if is_refusal && quoted.iter().any(|part| line.contains(part)) {
            return true;
        }
    }
    false
}
