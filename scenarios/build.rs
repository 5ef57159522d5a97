//! Rebuilds when the embedded library changes.

fn main() {
    println!("cargo::rerun-if-changed=library");
}
