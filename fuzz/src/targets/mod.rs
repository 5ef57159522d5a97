//! A module for each target. `scripts/fuzz` takes their names from the files here.

mod conditions;
mod data;
mod frames;
mod images;
mod printf;
mod scenarios;

pub struct Target {
    pub name: &'static str,
    /// Inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
    /// Panics if the input shows a fault.
    pub check: fn(&[u8]),
}

pub const TARGETS: &[Target] = &[
    Target { name: "conditions", seeds: conditions::seeds, check: conditions::check },
    Target { name: "data", seeds: data::seeds, check: data::check },
    Target { name: "frames", seeds: frames::seeds, check: frames::check },
    Target { name: "images", seeds: images::seeds, check: images::check },
    Target { name: "printf", seeds: printf::seeds, check: printf::check },
    Target { name: "scenarios", seeds: scenarios::seeds, check: scenarios::check },
];
