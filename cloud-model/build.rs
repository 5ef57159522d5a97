//! Rebuilds when the embedded Python worker changes.

fn main() {
    println!("cargo::rerun-if-changed=worker");
}
