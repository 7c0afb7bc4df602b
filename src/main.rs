//! The `runner` command line, with this crate's `migrations/*.rs` compiled in.

fn main() -> std::process::ExitCode {
    datocms_runner::cli::main(&include!(concat!(env!("OUT_DIR"), "/migrations.rs")))
}
