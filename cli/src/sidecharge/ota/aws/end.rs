//! `ota abort` and `ota clear-session`.

use sidetwin_operator::{Device, Session};
use sidetwin_scenarios::InputError;
use sidetwin_sim_core::Duration;

use super::connection::{Fleet, explain, listed};
use super::wait;
use crate::sidecharge::ota::{EndArgs, Place};
use crate::{Verdict, output};

/// A sender that read the session before it was cleared writes it back within about this time.
const SENDER_RUN_TIME: Duration = Duration::from_secs(1);
const ATTEMPTS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Abort,
    ClearOnly,
}

fn devices_of(sessions: &[Session]) -> String {
    listed(sessions.iter().map(|session| &session.device))
}

pub fn run(place: &Place, args: &EndArgs, action: Action) -> Verdict {
    let fleet = Fleet::find(place, &args.devices)?;
    let open = fleet.sessions()?;
    let is_chosen = !args.devices.is_empty() || fleet.devices.len() == 1;
    if open.len() > 1 && !is_chosen && !args.all {
        let help = "choose with --device, or give --all".to_owned();
        let error = InputError::new(devices_of(&open), "several updates are open; none was ended");
        return Err(error.with_help(help));
    }
    if is_chosen {
        let is_idle = |device: &&Device| open.iter().all(|session| session.device != **device);
        for device in fleet.devices.iter().filter(is_idle) {
            output::print(format!("No update is open for {}\n", listed([device])))?;
            // A device never gives up a transfer of its own accord, even if the cloud has.
            if action == Action::Abort {
                send_abort(&fleet, device)?;
            }
        }
    } else if open.is_empty() {
        output::print(format!("No update is open for any of {} devices\n", fleet.devices.len()))?;
    }
    end_sessions(place, &fleet, open, action)
}

fn send_abort(fleet: &Fleet, device: &Device) -> Result<(), InputError> {
    fleet.account.send_abort(device).map_err(explain)?;
    output::print(format!("Sent ABORT to {}\n", listed([device])))
}

/// Ends each session, and again if the sender writes it back. Tells whether none has followed it.
fn end_sessions(place: &Place, fleet: &Fleet, mut open: Vec<Session>, action: Action) -> Verdict {
    let mut is_followed = false;
    for _ in 0..ATTEMPTS {
        if open.is_empty() {
            break;
        }
        for session in &open {
            end_session(place, fleet, session, action)?;
        }
        wait(SENDER_RUN_TIME);
        let found = fleet.read_again(&open).map_err(explain)?;
        let (returned, new): (Vec<_>, Vec<_>) =
            found.into_iter().partition(|found| open.iter().any(|old| old.is_same_update(found)));
        if !new.is_empty() {
            is_followed = true;
            output::print(format!(
                "Another update has begun for {}, and goes on\n",
                devices_of(&new)
            ))?;
        }
        if !returned.is_empty() {
            output::print(format!(
                "The sender wrote the session of {} back\n",
                devices_of(&returned)
            ))?;
        }
        open = returned;
    }
    if !open.is_empty() {
        let error = InputError::new(devices_of(&open), "the session is still open");
        return Err(error.with_help("try again once the sender is less busy".to_owned()));
    }
    Ok(!is_followed)
}

fn end_session(
    place: &Place,
    fleet: &Fleet,
    session: &Session,
    action: Action,
) -> Result<(), InputError> {
    let name = listed([&session.device]);
    let and = |mut error: InputError, outcome: String| {
        error.message += &format!("; {outcome}");
        error
    };
    // ABORT goes first. If that fails, the session is still there to show what is going on.
    if action == Action::Abort {
        send_abort(fleet, &session.device)
            .map_err(|error| and(error, format!("the update of {name} goes on")))?;
    }
    match fleet.account.clear(session).map_err(explain) {
        Ok(true) => output::print(format!("Cleared the session of {name}\n")),
        Ok(false) => output::print(format!("The session of {name} has just ended\n")),
        Err(error) if action == Action::Abort => {
            let again = place.command(&["abort", "--device", &session.device.short_id]);
            let outcome = format!(
                "ABORT was sent, but the session is still open, so the sender will start over \
                 unless you run `{again}` again"
            );
            Err(and(error, outcome))
        }
        Err(error) => Err(error),
    }
}
