//! The files that `merge` reads.

use sidetwin_scenarios::campaign::Results;

use crate::files::{read_all, with_file};

pub fn seeds() -> Vec<Vec<u8>> {
    let seeds = read_all("fuzz/seeds/shards");
    let utf16 = |bytes: &Vec<u8>| {
        String::from_utf8_lossy(bytes).encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    seeds.iter().map(utf16).chain(seeds.iter().cloned()).collect()
}

pub fn check(input: &[u8]) {
    with_file(input, |path| match Results::merge(path, &[]) {
        Ok(Results { header, records }) => {
            assert!(records.iter().map(|record| record.job).eq(0..header.jobs));
        }
        Err(error) => {
            let is_placed = ["sidetwin-fuzz-", "merge: "].map(|it| error.message.contains(it));
            assert!(is_placed.contains(&true), "{error}");
        }
    });
}
