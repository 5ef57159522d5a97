//! The values of `--vary`.

use std::str::FromStr;

use serde::{Deserialize, Serialize};
use sidetwin_sim_core::Duration;

use super::sweep::MAX_POINTS;
use crate::{Override, outline};

const MAX_DECIMALS: usize = 12;

/// One field and the values that it takes, as in `link.loss=0,0.1,0.2` or `link.loss=0..0.2:0.1`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Axis {
    /// The field.
    pub path: String,
    /// Its values.
    pub values: Vec<String>,
}

impl FromStr for Axis {
    type Err = String;

    /// Commas inside brackets or quotes belong to their value.
    fn from_str(text: &str) -> Result<Self, String> {
        let Override { path, value } = text.parse()?;
        let items =
            outline::split(&value).ok_or("write FIELD=VALUE,VALUE, as in link.loss=0,0.1,0.2")?;
        let mut values = Vec::new();
        for item in items {
            let is_range = item.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit());
            match item.split_once("..").filter(|_| is_range) {
                Some((first, rest)) => values.extend(range(first, rest.trim_start_matches('='))?),
                None => values.push(item.to_owned()),
            }
        }
        Ok(Self { path, values })
    }
}

/// The values from `first` to the `LAST:STEP` in `rest`, both ends included.
fn range(first: &str, rest: &str) -> Result<Vec<String>, String> {
    let (last, step) = rest.split_once(':').map_or((rest, None), |(last, step)| (last, Some(step)));
    let texts = [first, last, step.unwrap_or("1")].map(str::trim);
    let decimals =
        texts.iter().map(|text| text.split_once('.').map_or(0, |(_, tail)| tail.len())).max();
    let decimals = decimals.unwrap_or(0).min(MAX_DECIMALS);
    // Counting in whole units keeps 0.1 + 0.2 at 0.3.
    let scale = 10_i64.pow(decimals as u32) as f64;
    let number =
        |text: &str| Some((text.parse::<f64>().ok()? * scale).round()).filter(|n| n.abs() < 1e15);
    let time = |text: &str| Some(text.parse::<Duration>().ok()?.as_micros() as f64);
    let (is_time, [first, last, step]) = match (texts.map(number), texts.map(time)) {
        ([Some(a), Some(b), Some(c)], _) if step.is_some() || decimals == 0 => (false, [a, b, c]),
        (_, [Some(a), Some(b), Some(c)]) => (true, [a, b, c]),
        _ => return Err("write a range as FIRST..LAST:STEP, as in 0..0.8:0.1 or 1m..5m:30s".into()),
    };
    if step <= 0.0 || last < first {
        return Err("a range goes upward, in steps above zero".into());
    } else if (last - first) / step >= MAX_POINTS as f64 {
        return Err(format!("a range has at most {MAX_POINTS} values"));
    }
    let show = |units: i64| match is_time {
        true => Duration::from_micros(units as u64).to_string(),
        false => (units as f64 / scale).to_string(),
    };
    Ok((first as i64..=last as i64).step_by(step as usize).map(show).collect())
}

#[cfg(test)]
mod tests {
    use super::Axis;

    #[test]
    fn a_range_has_both_ends_and_no_dust() {
        for (text, values) in [
            ("0..0.8:0.1", "0 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8"),
            ("0..=3,7", "0 1 2 3 7"),
            ("-100..100:80", "-100 -20 60"),
            ("1m..2m:30s", "1m 1m30s 2m"),
            ("../a.csv", "../a.csv"),
        ] {
            assert_eq!(format!("x={text}").parse::<Axis>().unwrap().values.join(" "), values);
        }
        for bad in ["0..0.8", "1..0", "0..1:0", "0..1:-1", "0..", "0..1e9", "1m..2m", "0..nan:1"] {
            assert!(format!("x={bad}").parse::<Axis>().is_err(), "{bad}");
        }
    }
}
