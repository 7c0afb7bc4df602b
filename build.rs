//! Lists `migrations/*.rs` for `main.rs`, so that adding a file is all it takes.

use std::{env, error::Error, fs, path::PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    let directory = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?).join("migrations");
    println!("cargo::rerun-if-changed={}", directory.display());

    let mut modules = Vec::new();
    for entry in fs::read_dir(&directory).into_iter().flatten() {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if name.starts_with(|c: char| c.is_ascii_digit()) && name.ends_with(".rs") {
            modules.push(format!("datocms_runner::module!({name:?}, {path:?})"));
        }
    }
    modules.sort();
    let list = PathBuf::from(env::var("OUT_DIR")?).join("migrations.rs");
    Ok(fs::write(list, format!("[{}]", modules.join(",\n")))?)
}
