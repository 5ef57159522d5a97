//! `ota status`.

use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::json;
use sidetwin_operator::Session;
use sidetwin_reports::text::plain;
use sidetwin_sim_core::Duration;

use super::connection::{Fleet, listed};
use super::{counted, watch};
use crate::sidecharge::ota::{Place, StatusArgs};
use crate::{Verdict, output};

const BAR_WIDTH: u64 = 20;
/// The sender's timer writes an open session every minute or two, until it gives up.
const STALLED_AFTER_S: u64 = 600;
/// Longer times come from a damaged item, and would overflow a `Duration`.
const LONGEST_S: u64 = 3650 * 86_400;

pub fn run(place: &Place, args: &StatusArgs) -> Verdict {
    let fleet = Fleet::find(place, &args.devices)?;
    let sessions = fleet.sessions()?;
    if args.watch.watch {
        return watch::from_status(place, &fleet, sessions, args.watch.interval);
    }
    for session in &sessions {
        if args.json {
            output::print(format!("{}\n", to_json(session)))?;
        } else {
            output::print(format!("{}\n  {}\n", heading(session), progress(session)))?;
        }
    }
    if sessions.is_empty() && !args.json {
        output::print(format!("No update is open for {}\n", listed(&fleet.devices)))?;
    }
    Ok(true)
}

fn to_json(session: &Session) -> serde_json::Value {
    json!({
        "device": session.device.short_id,
        "wireless_id": session.device.wireless_id,
        "name": session.device.name,
        "table": session.table.name,
        "status": session.status,
        "key": session.image_key,
        "version": session.version,
        "delta": session.is_delta,
        "chunks_acked": session.chunks_acked,
        "chunks": session.chunks,
        "retries": session.retries,
        "restarts": session.restarts,
        "started_at": session.started_s,
        "updated_at": session.updated_s,
    })
}

/// The device, and what it is getting.
pub fn heading(session: &Session) -> String {
    let mut text = format!("{}:", session.device);
    if let Some(version) = session.version {
        text += &format!(" version {version},");
    }
    if let Some(key) = &session.image_key {
        text += &format!(" {key},");
    }
    text += if session.is_delta { " as a delta" } else { " in full" };
    plain(&text).to_string()
}

/// A bar, and how the update stands.
pub fn progress(session: &Session) -> String {
    let mut parts = vec![plain(&session.status).to_string()];
    if let Some(chunks @ 1..) = session.chunks {
        let acked = session.chunks_acked.min(chunks);
        let share = |whole: u64| (acked as f64 / chunks as f64 * whole as f64) as usize;
        let (bar, width) = ("#".repeat(share(BAR_WIDTH)), BAR_WIDTH as usize);
        parts.insert(0, format!("[{bar:-<width$}] {acked} of {chunks} chunks"));
    }
    for (count, one, many) in
        [(session.retries, "retry", "retries"), (session.restarts, "restart", "restarts")]
    {
        if count > 0 {
            parts.push(counted(count, one, many));
        }
    }
    parts.extend(outlook(session));
    parts.join(", ")
}

#[expect(clippy::disallowed_methods, reason = "this describes a real update, outside any run")]
fn now_s() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs())
}

fn whole_minutes(seconds: u64) -> Duration {
    Duration::from_mins(seconds.min(LONGEST_S).div_ceil(60))
}

/// The time left at the pace so far, or how long the session has stood still.
fn outlook(session: &Session) -> Option<String> {
    let updated_s = session.updated_s?;
    let quiet_s = now_s().saturating_sub(updated_s);
    if quiet_s > STALLED_AFTER_S {
        return Some(format!("stalled for {}", whole_minutes(quiet_s)));
    }
    let spent_s = updated_s.checked_sub(session.started_s?)?;
    let chunks_left = session.chunks?.checked_sub(session.chunks_acked)?;
    let left_s = spent_s.checked_mul(chunks_left)?.checked_div(session.chunks_acked)?;
    (left_s > 0).then(|| format!("about {} left", whole_minutes(left_s)))
}
