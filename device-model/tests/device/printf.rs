//! The platform's `printf`. The first three tests hold what GCC with glibc printed.

use proptest::collection::vec;
use proptest::prelude::*;
use sidetwin_device_model::board::printf::{self, Arguments};

use crate::rig::seeded;

/// Numbers in turn, and "abc" for every string.
struct List<'a>(std::slice::Iter<'a, i64>);

impl Arguments for List<'_> {
    fn word(&mut self) -> u32 {
        self.double_word() as u32
    }

    fn double_word(&mut self) -> u64 {
        self.0.next().map_or(0, |&number| number as u64)
    }

    fn text(&mut self, _: usize) -> Vec<u8> {
        b"abc".to_vec()
    }
}

fn print(format: &str, numbers: &[i64]) -> String {
    printf::format(format.as_bytes(), &mut List(numbers.iter()))
}

#[track_caller]
fn check(format: &str, numbers: &[i64], expected: &str) {
    assert_eq!(print(format, numbers), expected);
}

#[test]
fn integers_and_characters() {
    check("%d|%i|%u", &[-5, 2147483647, -1], "-5|2147483647|4294967295");
    check("%5d|%-5d|%05d|%+d|% d", &[42, 42, -42, 42, 42], "   42|42   |-0042|+42| 42");
    check("%x|%X|%#x|%#x|%02x|%#06X", &[255, 255, 255, 0, 7, 171], "ff|FF|0xff|0|07|0X00AB");
    check("%o|%#o|%#o|%#.0o|%#.4o", &[8, 8, 0, 0, 8], "10|010|0|0|0010");
    check("%.3d|%8.3d|%08.3d|%.0d|%+.0d", &[7, -7, 7, 0, 0], "007|    -007|     007||+");
    check("%hhd|%hhu|%hd|%hu", &[200, 300, 40000, 70000], "-56|44|-25536|4464");
    check("%*d|%*d|%.*d|%.*d", &[4, 1, -4, 2, 3, 3, -1, 0], "   1|2   |003|0");
    check("%c|%3c|%-3c|100%%", &[65, 66, 67], "A|  B|C  |100%");
    check("%d|%-05d|%+u", &[-2147483648, 3, 3], "-2147483648|3    |3");
}

#[test]
fn floats() {
    let bits = |value: f64| value.to_bits() as i64;
    check(
        "%f|%.2f|%8.3f|%-7.1f|%+07.1f",
        &[1.5, -2.675, 0.0625, 2.25, 9.96].map(bits),
        "1.500000|-2.67|   0.062|2.2    |+0010.0",
    );
    check("%.0f|%.0f|%#.0f|%f", &[0.5, 1.5, 3.0, -0.0].map(bits), "0|2|3.|-0.000000");
    check(
        "%f|%F|%05f|%F",
        &[f64::INFINITY, f64::INFINITY, f64::NAN, f64::NAN].map(bits),
        "inf|INF|  nan|NAN",
    );
}

#[test]
fn strings() {
    check("%s|%5s|%-5s|%.2s|%5.1s|%.0s", &[], "abc|  abc|abc  |ab|    a|");
}

#[test]
fn long_size_and_pointer_have_32_bits() {
    check(
        "%lu|%zu|%p|%llu",
        &[-1, -1, 0x9_0000, -1],
        "4294967295|4294967295|0x90000|18446744073709551615",
    );
}

#[test]
fn a_line_ends_at_127_bytes_and_unknown_conversions_stand() {
    check("%-200d|", &[1], &format!("{:<127}", 1));
    check("%5q|%n|%", &[], "%5q|%n|%");
}

#[test]
fn padding_is_right_however_far_the_field_runs_past_the_line() {
    let one = 1f64.to_bits() as i64;
    check("%2000.1997d", &[7], &format!("   {}", "0".repeat(124)));
    check("%*.*x", &[2_000_000_002, 2_000_000_000, 7], &format!("  {}", "0".repeat(125)));
    check("%1312.1305f", &[one], &format!("     1.{}", "0".repeat(120)));
    check("%1312.1000f", &[one], &" ".repeat(127));
    check("%5.2000f|", &[f64::INFINITY.to_bits() as i64], "  inf|");
    check("%5.2000s|", &[], "  abc|");
    check("%*d", &[i32::MIN.into(), 7], &format!("{:<127}", 7));
    check("%99999999999d", &[7], &" ".repeat(127));
}

proptest! {
    #![proptest_config(seeded(2_000))]

    #[test]
    fn any_format_gives_one_bounded_line(
        format in vec(prop::sample::select(&b"%%%%-+ #019.*hlzdiuxXocspfFn"[..]), 0..60),
        numbers in vec(any::<i64>(), 0..10),
    ) {
        let line = printf::format(&format, &mut List(numbers.iter()));
        prop_assert!(line.chars().count() <= 127);
    }

    #[test]
    fn padded_integers_agree_with_rust(number in any::<i32>(), width in 1..20usize) {
        let format = format!("%{width}d|%-{width}u|%+0{width}d|%0{width}x");
        let expected = format!("{number:width$}|{:<width$}|{number:+0width$}|{number:0width$x}", number as u32);
        prop_assert_eq!(print(&format, &[number.into(); 4]), expected);
    }
}
