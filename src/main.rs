//! The `runner` command line, with this crate's `migrations/*.rs` compiled in.

/// Much of a run's time goes to building and dropping JSON trees. The library chooses no allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    datocms_runner::cli::main(&include!(concat!(env!("OUT_DIR"), "/migrations.rs")))
}
