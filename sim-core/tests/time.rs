//! Reading and printing times.

use proptest::prelude::*;
use sidetwin_sim_core::Duration;

#[test]
fn spellings_give_exact_microseconds() {
    for (text, micros) in [
        ("0s", 0),
        ("500ms", 500_000),
        ("0.1s", 100_000),
        ("10m5s", 605_000_000),
        ("49d17h", 4_294_800_000_000),
        ("5min", 300_000_000),
        (" 3 H ", 10_800_000_000),
        ("1.5h", 5_400_000_000),
        ("1 hour 30 minutes", 5_400_000_000),
        ("1 hour, 30 minutes", 5_400_000_000),
        ("1,5 h", 5_400_000_000),
        ("01:30:00", 5_400_000_000),
        ("P1DT1H30M", 91_800_000_000),
    ] {
        assert_eq!(text.parse(), Ok(Duration::from_micros(micros)), "{text}");
    }
}

#[test]
fn bad_times_name_their_cause() {
    for (text, cause) in [
        ("", "a number is missing"),
        ("-1s", "a number is missing"),
        ("10", "has no unit"),
        ("1h30", "has no unit"),
        ("3 weeks", "not a unit"),
        ("1:30", "may be hours and minutes"),
        ("1,500 s", "thousands or decimals"),
        ("P1M", "months"),
        ("5s10m", "longest first"),
        ("1.2.3s", "not a number"),
        ("0.5us", "finer than a microsecond"),
        ("3651d", "the limit is 3650d"),
        ("99999999999999999999999d", "not a number that fits"),
    ] {
        let message = text.parse::<Duration>().unwrap_err();
        assert!(message.contains(cause), "{text}: {message}");
    }
}

#[test]
fn times_print_as_people_write_them() {
    for text in ["0s", "500ms", "1.5s", "10m5s", "49d17h", "1h0.000001s"] {
        assert_eq!(text.parse::<Duration>().unwrap().to_string(), text);
    }
}

proptest! {
    #[test]
    fn printed_times_read_back(micros in 0..=Duration::LIMIT.as_micros()) {
        let duration = Duration::from_micros(micros);
        prop_assert_eq!(duration.to_string().parse(), Ok(duration));
    }

    #[test]
    fn any_text_is_refused_or_within_the_limit(text in "[0-9.dhmsuµ ]{0,50}") {
        prop_assert!(text.parse().map_or(true, |time: Duration| time <= Duration::LIMIT));
    }
}
