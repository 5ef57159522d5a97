//! The platform's `printf`, for a 32-bit processor.

/// The platform formats into a 128-byte buffer.
pub const MAX_LINE_BYTES: usize = 127;

/// The exact decimals of any `double` end before this many. Further digits are zeros, past the end
/// of the line.
const MAX_PRECISION: usize = 1100;

/// The variadic arguments of one call, taken in order.
pub trait Arguments {
    /// An `int`, a `long` or a pointer.
    fn word(&mut self) -> u32;
    /// A `long long` or a `double`.
    fn double_word(&mut self) -> u64;
    /// A string, of which no more than `max_bytes` are needed.
    fn text(&mut self, max_bytes: usize) -> Vec<u8>;
}

/// Everything between a `%` and its letter.
#[derive(Clone, Copy)]
struct Directive<'a> {
    flags: &'a [u8],
    left: bool,
    width: usize,
    precision: Option<usize>,
    length: &'a [u8],
}

/// Formats one line. A conversion that it does not know is printed as it stands.
pub fn format(mut format: &[u8], arguments: &mut impl Arguments) -> String {
    let mut line = Vec::new();
    while line.len() < MAX_LINE_BYTES && !format.is_empty() {
        line.extend(take_while(&mut format, |byte| byte != b'%'));
        let whole = format;
        if format.split_off_first().is_some() {
            let directive = Directive::parse(&mut format, arguments);
            let converted =
                format.split_off_first().and_then(|&letter| directive.convert(letter, arguments));
            line.extend(converted.unwrap_or_else(|| whole[..whole.len() - format.len()].to_vec()));
        }
    }
    line.truncate(MAX_LINE_BYTES);
    String::from_utf8_lossy(&line).into_owned()
}

fn take_while<'a>(format: &mut &'a [u8], keep: impl Fn(u8) -> bool) -> &'a [u8] {
    let taken;
    (taken, *format) = format.split_at(format.iter().take_while(|&&byte| keep(byte)).count());
    taken
}

/// A width or a precision.
fn take_count(format: &mut &[u8], arguments: &mut impl Arguments) -> i32 {
    if let Some(rest) = format.strip_prefix(b"*") {
        *format = rest;
        return arguments.word() as i32;
    }
    let digits = take_while(format, |byte| byte.is_ascii_digit());
    digits
        .iter()
        .fold(0, |count: i32, digit| count.saturating_mul(10).saturating_add((digit - b'0').into()))
}

impl<'a> Directive<'a> {
    fn parse(format: &mut &'a [u8], arguments: &mut impl Arguments) -> Self {
        let flags = take_while(format, |byte| b"-+ #0".contains(&byte));
        let width = take_count(format, arguments);
        let precision = format.strip_prefix(b".").and_then(|rest| {
            *format = rest;
            usize::try_from(take_count(format, arguments)).ok()
        });
        let length = take_while(format, |byte| b"hlzjt".contains(&byte));
        let left = flags.contains(&b'-') || width < 0;
        Self { flags, left, width: width.unsigned_abs() as usize, precision, length }
    }

    fn convert(&self, letter: u8, arguments: &mut impl Arguments) -> Option<Vec<u8>> {
        Some(match letter {
            b'%' => vec![b'%'],
            b'c' => self.pad("", &[arguments.word() as u8], false),
            b's' => {
                let max_bytes = self.precision.unwrap_or(MAX_LINE_BYTES.max(self.width));
                let text = arguments.text(max_bytes);
                self.pad("", &text[..text.len().min(max_bytes)], false)
            }
            b'p' => self.pad("0x", format!("{:x}", arguments.word()).as_bytes(), false),
            b'd' | b'i' | b'u' | b'x' | b'X' | b'o' => {
                self.with_bounded_digits().integer(letter, arguments)
            }
            b'f' | b'F' => {
                let value = f64::from_bits(arguments.double_word());
                let this = if value.is_finite() { self.with_bounded_digits() } else { *self };
                let mut digits = format!("{:.*}", this.precision.unwrap_or(6), value.abs());
                if value.is_finite() && self.precision == Some(0) && self.flags.contains(&b'#') {
                    digits.push('.');
                }
                // Only "inf" and "nan" have letters.
                let digits =
                    if letter == b'f' { digits.to_lowercase() } else { digits.to_uppercase() };
                this.pad(self.sign(value.is_sign_negative()), digits.as_bytes(), value.is_finite())
            }
            _ => return None,
        })
    }

    /// Digits that cannot show are not made. The width shrinks with them, so the padding stays.
    fn with_bounded_digits(self) -> Self {
        let excess = self.precision.unwrap_or(0).saturating_sub(MAX_PRECISION);
        let precision = self.precision.map(|precision| precision - excess);
        Self { width: self.width.saturating_sub(excess), precision, ..self }
    }

    fn integer(&self, letter: u8, arguments: &mut impl Arguments) -> Vec<u8> {
        let (raw, unused_bits) = match self.length {
            b"ll" | b"j" => (arguments.double_word(), 0),
            b"hh" => (arguments.word().into(), 56),
            b"h" => (arguments.word().into(), 48),
            _ => (arguments.word().into(), 32),
        };
        let unsigned = raw << unused_bits >> unused_bits;
        let signed = (raw << unused_bits) as i64 >> unused_bits;
        let marked = |mark| if self.flags.contains(&b'#') && unsigned != 0 { mark } else { "" };
        let (prefix, digits) = match letter {
            b'u' => ("", unsigned.to_string()),
            b'x' => (marked("0x"), format!("{unsigned:x}")),
            b'X' => (marked("0X"), format!("{unsigned:X}")),
            b'o' => ("", format!("{}{unsigned:o}", marked("0"))),
            _ => (self.sign(signed < 0), signed.unsigned_abs().to_string()),
        };
        // A precision of 0 prints nothing for 0, except under `%#o`, which must begin with one.
        let bare_zero = unsigned == 0 && !(letter == b'o' && self.flags.contains(&b'#'));
        let digits =
            format!("{:0>1$}", if bare_zero { "" } else { &digits }, self.precision.unwrap_or(1));
        self.pad(prefix, digits.as_bytes(), self.precision.is_none())
    }

    fn sign(&self, negative: bool) -> &'static str {
        match () {
            () if negative => "-",
            () if self.flags.contains(&b'+') => "+",
            () if self.flags.contains(&b' ') => " ",
            () => "",
        }
    }

    fn pad(&self, prefix: &str, body: &[u8], zeros_allowed: bool) -> Vec<u8> {
        let prefix = prefix.as_bytes();
        let missing = self.width.saturating_sub(prefix.len() + body.len()).min(MAX_LINE_BYTES);
        if self.left {
            [prefix, body, &vec![b' '; missing]].concat()
        } else if zeros_allowed && self.flags.contains(&b'0') {
            [prefix, &vec![b'0'; missing], body].concat()
        } else {
            [&vec![b' '; missing], prefix, body].concat()
        }
    }
}
