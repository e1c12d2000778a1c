fn main() -> std::process::ExitCode {
    ira_rs::run(std::env::args_os())
}
