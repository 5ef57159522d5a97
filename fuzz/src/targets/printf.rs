//! The platform's `printf`. An input is a format, a zero, and the bytes of the arguments.

use sidetwin_device_model::board::printf::{self, Arguments, MAX_LINE_BYTES};

pub fn seeds() -> Vec<Vec<u8>> {
    ["%d|%-5u|%#06X|%#.4o", "%*.*d %hhd %llu", "%+07.1f %F %c", "%5.1s %s %p 100%%"]
        .map(|format| [format.as_bytes(), b"\0\x08\0\0\0\x03\0\0\0some more bytes"].concat())
        .into()
}

struct Bytes<'a>(&'a [u8]);

impl Arguments for Bytes<'_> {
    fn word(&mut self) -> u32 {
        u32::from_le_bytes([(); 4].map(|()| self.0.split_off_first().copied().unwrap_or(0)))
    }

    fn double_word(&mut self) -> u64 {
        u64::from(self.word()) | u64::from(self.word()) << 32
    }

    fn text(&mut self, max_bytes: usize) -> Vec<u8> {
        self.0.iter().copied().take_while(|&byte| byte != 0).take(max_bytes).collect()
    }
}

pub fn check(input: &[u8]) {
    let end = input.iter().position(|&byte| byte == 0).unwrap_or(input.len());
    let (format, arguments) = (&input[..end], input.get(end + 1..).unwrap_or_default());
    let line = printf::format(format, &mut Bytes(arguments));
    assert!(line.chars().count() <= MAX_LINE_BYTES);
    agrees_with_rust(arguments);
}

/// Rust pads as C does, and knows no end of the line.
fn agrees_with_rust(arguments: &[u8]) {
    let mut rest = Bytes(arguments);
    let [width, precision] = [(); 2].map(|()| rest.word() as usize % 4096);
    let (number, float) = (Bytes(rest.0).word(), f64::from_bits(Bytes(rest.0).double_word()));
    let digits = if number == 0 { String::new() } else { number.to_string() };
    let mut cases = vec![
        (format!("%{width}.{precision}u"), format!("{:>width$}", format!("{digits:0>precision$}"))),
        (format!("%+0{width}d"), format!("{:+0width$}", number as i32)),
    ];
    if float.is_finite() {
        cases.push((format!("%{width}.{precision}f"), format!("{float:width$.precision$}")));
        cases.push((format!("%0{width}.{precision}f"), format!("{float:0width$.precision$}")));
    }
    if let Some(text) =
        String::from_utf8(Bytes(rest.0).text(usize::MAX)).ok().filter(|text| text.is_ascii())
    {
        cases.push((format!("%{width}s"), format!("{text:>width$}")));
        cases.push((format!("%-{width}.{precision}s"), format!("{text:width$.precision$}")));
    }
    for (format, mut expected) in cases {
        expected.truncate(MAX_LINE_BYTES);
        assert_eq!(printf::format(format.as_bytes(), &mut Bytes(rest.0)), expected, "{format}");
    }
}
