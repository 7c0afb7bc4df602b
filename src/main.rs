//! The `runner` binary.

fn main() -> std::process::ExitCode {
    datocms_runner::cli::main()
}
