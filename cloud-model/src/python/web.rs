//! A handler's HTTP requests: WattTime, and the canned answers of the file.

use serde_json::{Value, json};
use sidetwin_sim_core::{Duration, Instant};

use super::account::Account;
use super::calls::Outcome;
use super::protocol::Fetch;

const WATTTIME: &str = "https://api.watttime.org";
const TOKEN_LIFE: Duration = Duration::from_mins(30);
/// A token is this, followed by the second of the run at which it was given out.
const TOKEN_PREFIX: &str = "sidetwin.";

pub(super) struct WattTime {
    pub moer_percent: u8,
    pub is_down: bool,
}

impl Default for WattTime {
    fn default() -> Self {
        Self { moer_percent: crate::INITIAL_MOER_PERCENT, is_down: false }
    }
}

impl Account {
    pub(super) fn fetch(&mut self, now: Instant, fetch: &Fetch) -> Outcome {
        // A query may hold a secret, so it is shown nowhere.
        let address = fetch.url.split('?').next().unwrap_or_default();
        let urls = &self.deployment.file().urls;
        // Of the prefixes of one text, the longest sorts last.
        let canned = urls.iter().rfind(|(prefix, _)| fetch.url.starts_with(*prefix));
        let answer = canned.map(|(_, answer)| (answer.status, answer.body.clone())).or_else(|| {
            let (status, body) = self.ask_watttime(now, address.strip_prefix(WATTTIME)?, fetch)?;
            Some((status, body.to_string()))
        });
        let call = format!("{} {address}", fetch.method);
        match answer {
            Some((status, body)) => {
                let message = json!({ "status": status, "body": body });
                Outcome::Tell { call: Some(call), message }
            }
            None => Outcome::Unserved(format!("`urls` has no answer for {call}")),
        }
    }

    fn ask_watttime(&self, now: Instant, path: &str, fetch: &Fetch) -> Option<(u16, Value)> {
        let token = fetch.authorization.strip_prefix("Bearer ");
        let given_s = token.and_then(|token| token.strip_prefix(TOKEN_PREFIX)?.parse::<u64>().ok());
        let now_s = now.elapsed().as_secs();
        let is_valid = given_s.is_some_and(|at_s| now_s.abs_diff(at_s) < TOKEN_LIFE.as_secs());
        Some(match path {
            "/login" | "/v3/signal-index" if self.watttime.is_down => {
                (503, json!({ "error": "Service Unavailable" }))
            }
            "/login" => (200, json!({ "token": format!("{TOKEN_PREFIX}{now_s}") })),
            "/v3/signal-index" if !is_valid => (401, json!({ "error": "Jwt is expired" })),
            "/v3/signal-index" => {
                let point = json!({
                    "point_time": format!("{:.0}", self.timestamp(now)),
                    "value": f64::from(self.watttime.moer_percent),
                });
                let meta = json!({ "signal_type": "co2_moer", "units": "percentile" });
                (200, json!({ "data": [point], "meta": meta }))
            }
            _ => return None,
        })
    }
}
