//! A module for each target. `scripts/fuzz` takes their names from the files here.

mod conditions;
mod frames;
mod images;
mod logs;
mod packed;
mod printf;
mod recordings;
mod scenarios;
mod shards;

pub struct Target {
    pub name: &'static str,
    /// Inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
    /// Panics if the input shows a fault.
    pub check: fn(&[u8]),
}

pub const TARGETS: &[Target] = &[
    Target { name: "conditions", seeds: conditions::seeds, check: conditions::check },
    Target { name: "frames", seeds: frames::seeds, check: frames::check },
    Target { name: "images", seeds: images::seeds, check: images::check },
    Target { name: "logs", seeds: logs::seeds, check: logs::check },
    Target { name: "packed", seeds: packed::seeds, check: packed::check },
    Target { name: "printf", seeds: printf::seeds, check: printf::check },
    Target { name: "recordings", seeds: recordings::seeds, check: recordings::check },
    Target { name: "scenarios", seeds: scenarios::seeds, check: scenarios::check },
    Target { name: "shards", seeds: shards::seeds, check: shards::check },
];
