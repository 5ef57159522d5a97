//! The life of an invocation and of its container.

use std::sync::Arc;

use serde_json::{Value, json};
use sidetwin_sim_core::{Duration, Instant};

use super::account::{Account, Work};
use super::calls::{self, Outcome};
use super::error::Error;
use super::event::{EventKind, Failure, TRACEBACK_PREFIX, Uplink};
use super::protocol::{Call, Fetch, Next, Reply};
use crate::aws::lambda::{Admission, COLD_START_MAX, COLD_START_MIN, Ticket};

/// AWS promises no times for a container. These are near what its users have measured.
const IDLE_LIFE: Duration = Duration::from_mins(10);
const LIFE_MIN: Duration = Duration::from_hours(2);
const LIFE_MAX: Duration = Duration::from_hours(3);
/// Each container is a process, so further invocations are throttled.
const MOST_RUNNING: usize = 64;
/// Lambda ends a chain of invocations at about this length.
const MOST_HOPS: u8 = 16;
/// An invocation that hangs does so after at most this many calls, or else at its end.
const MOST_CALLS_BEFORE_HANGING: usize = 8;
const CALL_MIN: Duration = Duration::from_millis(5);
const CALL_MAX: Duration = Duration::from_millis(25);
const FETCH_MIN: Duration = Duration::from_millis(50);
const FETCH_MAX: Duration = Duration::from_millis(250);

/// What a chain of invocations began with.
#[derive(Clone, Default)]
pub(super) struct Origin {
    pub uplink: Option<Arc<Uplink>>,
    pub hops: u8,
}

impl Origin {
    pub fn next_hop(&self) -> Self {
        Self { uplink: self.uplink.clone(), hops: self.hops + 1 }
    }
}

/// An event for a function.
#[derive(Clone)]
pub(super) struct Request {
    pub function: usize,
    pub by: &'static str,
    pub event: Arc<Value>,
    pub ticket: Ticket,
    pub origin: Origin,
    /// The container that waits for the result. Lambda never retries such an invocation.
    pub caller: Option<u32>,
}

#[derive(Clone, Copy)]
pub(super) struct Container {
    number: u32,
    function: usize,
    retires_at: Instant,
    idle_since: Instant,
}

/// What an invocation does when its time comes.
pub(super) enum Step {
    Begin,
    Wake,
    Call(Call),
    /// A send that holds a slot of the quota.
    Send(Call),
    Fetch(Fetch),
    /// The function that it invoked has ended with this response.
    Answer(Value),
    TimeOut,
}

pub(super) struct Invocation {
    pub request: Request,
    container: Container,
    step: Step,
    pub timeout_at: Instant,
    /// Its first write waits for this, which is how `run_time` widens a race.
    writes_from: Instant,
    pub reads_stale: bool,
    calls_before_hanging: Option<usize>,
    /// Whether AWS is to blame if it times out.
    pub is_held_up: bool,
}

impl Account {
    pub(super) fn start(&mut self, now: Instant, mut request: Request) {
        if request.origin.hops >= MOST_HOPS {
            let reason = "functions have invoked one another 16 times in a row";
            return self.turn_away(now, &request, reason, false);
        }
        let is_full = self.running.len() >= MOST_RUNNING;
        let is_refused = self.region_down || is_full;
        let run = match self.runtime.admit(now, &mut request.ticket, &self.faults, is_refused) {
            Admission::Run(run) => run,
            Admission::Refused(retry_at) if request.caller.is_none() => {
                let reason =
                    if self.region_down { "its region is down" } else { "it is throttled" };
                self.report(&request, EventKind::Waits { reason, wait: retry_at - now });
                self.agenda.push(retry_at, Work::Start(request));
                return;
            }
            Admission::Refused(_) => return self.answer_caller(now, &request, calls::throttled()),
            Admission::Expired => {
                return self.turn_away(now, &request, "it has waited for six hours", true);
            }
        };
        let (container, is_cold) = self.find_container(now, request.function, run.cold);
        let mut begins_at = now;
        if is_cold {
            begins_at += self.timing.duration(COLD_START_MIN, COLD_START_MAX);
        }
        let timeout = self.deployment.functions[request.function].settings.timeout;
        let thinks_for = self.faults.run_time.min(Duration::from_micros(timeout.as_micros() / 2));
        self.counts[request.function].0 += 1;
        self.report(&request, EventKind::Invoked { by: request.by, is_cold });
        let invocation = Invocation {
            request,
            container,
            step: Step::Begin,
            timeout_at: begins_at + timeout,
            writes_from: begins_at + thinks_for,
            reads_stale: self.runtime.reads_stale(&self.faults),
            calls_before_hanging: (run.hangs)
                .then(|| self.runtime.steps_before_hanging(MOST_CALLS_BEFORE_HANGING)),
            is_held_up: run.hangs,
        };
        self.plan(invocation, begins_at, Step::Begin);
    }

    fn turn_away(&mut self, now: Instant, request: &Request, reason: &'static str, is_aws: bool) {
        self.report(request, EventKind::Discarded { reason, is_aws_fault: is_aws });
        self.answer_caller(now, request, calls::throttled());
    }

    /// A warm container or else a new one, and whether it is new.
    fn find_container(
        &mut self,
        now: Instant,
        function: usize,
        must_be_cold: bool,
    ) -> (Container, bool) {
        let has_expired = |container: &mut Container| {
            now >= container.retires_at.min(container.idle_since + IDLE_LIFE)
                || (must_be_cold && container.function == function)
        };
        for container in Vec::from_iter(self.idle.extract_if(.., has_expired)) {
            self.stop(container);
        }
        if let Some(position) = self.idle.iter().rposition(|idle| idle.function == function) {
            return (self.idle.remove(position), false);
        }
        self.containers_made += 1;
        let retires_at = now + self.timing.duration(LIFE_MIN, LIFE_MAX);
        (Container { number: self.containers_made, function, retires_at, idle_since: now }, true)
    }

    fn stop(&mut self, container: Container) {
        if let Some(worker) = &mut self.worker {
            worker.stop(container.number);
        }
    }

    fn blame(&self, function: usize, cause: String) -> Error {
        Error::Function { function: self.deployment.functions[function].name, cause }
    }

    /// Lets the invocation take `step` at `at`, unless it has timed out by then.
    fn plan(&mut self, invocation: Invocation, at: Instant, step: Step) {
        let step = if at < invocation.timeout_at { step } else { Step::TimeOut };
        let number = invocation.container.number;
        self.agenda.push(at.min(invocation.timeout_at), Work::Continue(number));
        self.running.insert(number, Invocation { step, ..invocation });
    }

    pub(super) fn take_step(&mut self, now: Instant, number: u32) -> Result<(), Error> {
        let Some(mut invocation) = self.running.remove(&number) else { return Ok(()) };
        let function = invocation.request.function;
        let outcome = match std::mem::replace(&mut invocation.step, Step::TimeOut) {
            Step::TimeOut => {
                self.time_out(now, invocation);
                return Ok(());
            }
            Step::Begin => Outcome::tell(json!({
                "seed": format!("{} {number}", self.settings.seed),
                "event": *invocation.request.event,
                "deadline_us": self.unix_us(invocation.timeout_at),
            })),
            Step::Wake => Outcome::tell(json!({})),
            Step::Answer(response) => Outcome::answer(None, response),
            Step::Call(call) => self.serve(now, (&mut invocation, number), call),
            Step::Send(call) => self.send(&invocation, &call),
            Step::Fetch(fetch) => self.fetch(now, &fetch),
        };
        let (now_us, name) = (self.unix_us(now), self.deployment.functions[function].name);
        let (call, mut message, done) = match outcome {
            Outcome::Tell { call, message } => {
                let done = Reply { error: calls::error_code(&message), ..Reply::default() };
                (call, message, Ok(done))
            }
            Outcome::AskMoto(call) => {
                let is_stale = invocation.reads_stale;
                let done = self.with_worker(|worker| worker.call_moto(now_us, &call, is_stale));
                (Some(call.name()), json!({}), done)
            }
            Outcome::Wait(until, step) => {
                self.plan(invocation, until, step);
                return Ok(());
            }
            Outcome::Unserved(cause) => return Err(self.blame(function, cause)),
        };
        let blame = |account: &Self, cause| match &call {
            Some(call) => account.blame(function, format!("at or after {call}, {cause}")),
            None => account.blame(function, cause),
        };
        let mut done = done.map_err(|cause| blame(self, cause))?;
        message["now_us"] = now_us.into();
        let reply = self
            .with_worker(|worker| worker.resume((number, name), &message, &done.body))
            .map_err(|cause| blame(self, cause))?;
        let request = &invocation.request;
        if let Some(call) = call {
            self.report(request, EventKind::Called { call, error: done.error.take() });
        }
        self.note_writes(now, &mut done, name, &request.origin);
        for line in reply.prints {
            self.report(request, EventKind::Printed(line));
        }
        let next = match reply.next {
            Some(Next::Call(call)) => Next::Call(Call { body: reply.body, ..call }),
            Some(next) => next,
            None => return Err(self.blame(function, "its container sent nothing".to_owned())),
        };
        self.follow(now, invocation, next);
        Ok(())
    }

    /// Plans what the handler has asked for, or ends its invocation.
    fn follow(&mut self, now: Instant, mut invocation: Invocation, next: Next) {
        if let Some(calls) = &mut invocation.calls_before_hanging {
            if *calls == 0 || matches!(next, Next::Returned { .. } | Next::Raised { .. }) {
                return self.plan(invocation, Instant::NEVER, Step::TimeOut);
            }
            *calls -= 1;
        }
        let failure = match next {
            Next::Call(call) => {
                let from = if call.is_read() { now } else { now.max(invocation.writes_from) };
                let at = from + self.timing.duration(CALL_MIN, CALL_MAX);
                return self.plan(invocation, at, Step::Call(call));
            }
            Next::Fetch(fetch) => {
                let at = now + self.timing.duration(FETCH_MIN, FETCH_MAX);
                return self.plan(invocation, at, Step::Fetch(fetch));
            }
            Next::Sleep { duration_us } => {
                let at = now + Duration::from_micros(duration_us).min(Duration::LIMIT);
                return self.plan(invocation, at, Step::Wake);
            }
            Next::Returned { result } => {
                let is_first_hop = invocation.request.origin.hops == 0;
                self.report(&invocation.request, EventKind::Returned { is_first_hop });
                let response = json!({ "StatusCode": 200, "Payload": result });
                self.answer_caller(now, &invocation.request, response);
                None
            }
            Next::Raised { error_type, message, traceback } => {
                for frame in traceback {
                    let line = format!("{TRACEBACK_PREFIX}{frame}");
                    self.report(&invocation.request, EventKind::Printed(line));
                }
                Some(Failure::Raised { error_type, message })
            }
            // The worker's handle has made an error of this already.
            Next::Unserved { .. } => None,
        };
        self.idle.push(Container { idle_since: now, ..invocation.container });
        if let Some(failure) = failure {
            self.fail(now, invocation.request, failure);
        }
    }

    /// Lambda ends the process too, so the next invocation starts cold.
    fn time_out(&mut self, now: Instant, invocation: Invocation) {
        let failure = Failure::TimedOut { is_aws_fault: invocation.is_held_up };
        self.fail(now, invocation.request, failure);
        self.stop(invocation.container);
    }

    fn fail(&mut self, now: Instant, mut request: Request, failure: Failure) {
        self.counts[request.function].1 += 1;
        self.answer_caller(now, &request, calls::failed(&failure));
        let retry_at = request.ticket.fail(now).filter(|_| request.caller.is_none());
        let is_aws_fault = failure == Failure::TimedOut { is_aws_fault: true };
        self.report(&request, EventKind::Failed { failure, retry_in: retry_at.map(|at| at - now) });
        if let Some(at) = retry_at {
            self.agenda.push(at, Work::Start(request));
        } else if request.caller.is_none() {
            let reason = "three attempts have failed";
            self.report(&request, EventKind::Discarded { reason, is_aws_fault });
        }
    }

    /// Wakes the invocation that waits for `request`. One that has timed out is gone for good,
    /// with its container's number.
    fn answer_caller(&mut self, now: Instant, request: &Request, response: Value) {
        let Some(number) = request.caller else { return };
        let Some(caller) = self.running.remove(&number) else { return };
        self.agenda.retain(|work| !matches!(work, Work::Continue(other) if *other == number));
        self.plan(caller, now + CALL_MIN, Step::Answer(response));
    }
}
