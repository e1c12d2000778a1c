//! Links the part of CUDD that `cudd2-sys` leaves out, and compiles the runtime of `validate`.

const RUNTIME: &str = "src/validate/runtime.c";

fn main() {
    let cudd = std::env::var("DEP_CUDD_DIR").expect("cudd2-sys names its build directory");
    println!("cargo::rustc-link-search={cudd}/epd");
    println!("cargo::rustc-link-lib=static=epd");

    let objects = cc::Build::new().file(RUNTIME).opt_level(2).debug(false).pic(true).compile_intermediates();
    println!("cargo::rustc-env=VALIDATE_RUNTIME={}", objects[0].display());
    println!("cargo::rerun-if-changed={RUNTIME}");
    println!("cargo::rerun-if-changed=src/validate/objects.c");
    println!("cargo::rerun-if-changed=src/validate/signals.c");
    println!("cargo::rerun-if-changed=src/validate/unset.c");
}
