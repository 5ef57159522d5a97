//! A deterministic simulator and digital twin for connected firmware.
fn main() {}
