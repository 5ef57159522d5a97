//! Images made for updates of a given size.

use proptest::prelude::*;
use sidetwin_device_model::board::image;

use crate::rig::{bytes, seeded};

/// As the cloud counts: a short baseline is padded with 0xFF.
fn changed_chunks(base: &[u8], image: &[u8]) -> usize {
    let mut base = base.to_vec();
    base.resize(image.len(), 0xFF);
    base.chunks(15).zip(image.chunks(15)).filter(|(old, new)| old != new).count()
}

#[test]
fn a_stand_in_has_a_real_head_and_only_such_images_are_restamped() {
    let mut stand_in = image::stand_in(100, 4, 9);
    assert_eq!(stand_in[..8], bytes("50504153 04000000"));
    assert_eq!(stand_in[36..40], *b"\x09STW");
    let restamped = image::restamp(&stand_in, 10).unwrap();
    stand_in[36] = 10;
    assert_eq!(restamped, stand_in);
    stand_in[37] = 0;
    assert_eq!(image::restamp(&stand_in, 11), None);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn alter_changes_exactly_that_many_chunks(size_bytes in 41..900usize, chunks in 1..70usize) {
        let base = image::stand_in(size_bytes, 3, 1);
        let mut new = image::restamp(&base, 2).unwrap();
        image::alter(&mut new, &base, chunks, 15);
        prop_assert_eq!(changed_chunks(&base, &new), chunks.min(size_bytes.div_ceil(15)));
        prop_assert_eq!((&new[..8], &new[36..40]), (&base[..8], &b"\x02STW"[..]));
    }

    #[test]
    fn extend_changes_exactly_that_many_and_keeps_the_code(
        size_bytes in 41..900usize,
        earlier in 1..20usize,
        chunks in 1..20usize,
    ) {
        let code = image::stand_in(size_bytes, 3, 1);
        // The second round has a baseline that was extended itself.
        let mut base = code.clone();
        for (version, chunks) in [(2, earlier), (3, chunks)] {
            let restamped = image::restamp(&code, version).unwrap();
            let mut new = restamped.clone();
            image::extend(&mut new, &base, chunks, 15);
            prop_assert_eq!(changed_chunks(&base, &new), chunks);
            prop_assert!(new.starts_with(&restamped));
            base = new;
        }
    }
}
