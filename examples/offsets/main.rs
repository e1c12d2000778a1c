//! The whole `ira-rs` command, with one more domain:
//!
//!     cargo run --example offsets -- compare --domains intervals,offsets examples/counters.c

mod domain;

fn main() -> Result<std::process::ExitCode, ira_rs::Error> {
    ira_rs::register_domain::<domain::Offsets>("offsets", "Constant differences between variables")?;
    Ok(ira_rs::run(std::env::args_os()))
}
