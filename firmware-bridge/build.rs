//! Rebuilds when the embedded SDK changes.

fn main() {
    println!("cargo::rerun-if-changed=sdk");
}
