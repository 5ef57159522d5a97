//! A handler's calls to AWS. The twin answers IoT Wireless and Invoke, and moto the rest.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use sidetwin_sim_core::Instant;
use sidetwin_sim_core::setting::suggest;

use super::account::{ACCOUNT_ID, Account, Work, bytes_of};
use super::event::{EventKind, Failure};
use super::invocation::{Invocation, Request, Step};
use super::protocol::Call;

/// The operations that begin with these words change nothing.
const READS: [&str; 7] = ["Get", "BatchGet", "Head", "List", "Describe", "Query", "Scan"];

/// What becomes of an invocation's step.
pub(super) enum Outcome {
    /// The container gets `message`. `call` names the call that this completes.
    Tell {
        call: Option<String>,
        message: Value,
    },
    /// The container gets moto's answer.
    AskMoto(Call),
    Wait(Instant, Step),
    Unserved(String),
}

impl Outcome {
    pub fn tell(message: Value) -> Self {
        Self::Tell { call: None, message }
    }

    pub fn answer(call: Option<&Call>, response: Value) -> Self {
        let message = json!({ "response": response });
        Self::Tell { call: call.map(Call::name), message }
    }
}

impl Call {
    pub fn is_read(&self) -> bool {
        READS.iter().any(|word| self.operation.starts_with(word))
    }

    pub fn name(&self) -> String {
        format!("{} {} {}", self.service, self.operation, self.subject).trim_end().to_owned()
    }
}

fn error(status: u16, code: &str, message: &str) -> Value {
    json!({
        "Error": { "Code": code, "Message": message },
        "ResponseMetadata": { "HTTPStatusCode": status },
    })
}

/// The error that the twin itself gives in `message`, if it does.
pub(super) fn error_code(message: &Value) -> Option<String> {
    let status = message["status"].as_u64().filter(|&status| status >= 400);
    let code = message["response"]["Error"]["Code"].as_str().map(str::to_owned);
    code.or(status.map(|status| status.to_string()))
}

pub(super) fn throttled() -> Value {
    error(429, "TooManyRequestsException", "Rate Exceeded.")
}

/// The response to an Invoke whose function has failed.
pub(super) fn failed(failure: &Failure) -> Value {
    let (error_type, message) = match failure {
        Failure::Raised { error_type, message } => (error_type.as_str(), message.as_str()),
        Failure::TimedOut { .. } => ("Sandbox.Timedout", "Task timed out"),
    };
    let payload = json!({ "errorType": error_type, "errorMessage": message }).to_string();
    json!({ "StatusCode": 200, "FunctionError": "Unhandled", "Payload": payload })
}

impl Account {
    /// Carries out the call of the invocation in the container with this number.
    pub(super) fn serve(
        &mut self,
        now: Instant,
        (invocation, container): (&mut Invocation, u32),
        call: Call,
    ) -> Outcome {
        let response = match (call.service.as_str(), call.operation.as_str()) {
            _ if self.region_down => error(503, "ServiceUnavailable", "The region is down."),
            ("iotwireless", "SendDataToWirelessDevice") => {
                return self.await_quota(now, invocation, call);
            }
            ("iotwireless", "ListWirelessDevices") => self.list_devices(&call.params),
            ("iotwireless", "GetWirelessDevice") => self
                .find_device(&call.params["Identifier"])
                .map_or_else(|error| error, |device| self.describe(device)),
            ("lambda", "Invoke") => return self.invoke(now, (invocation, container), &call),
            ("iotwireless" | "lambda", _) => {
                return Outcome::Unserved(format!("the twin cannot serve {}", call.name()));
            }
            _ => return Outcome::AskMoto(call),
        };
        Outcome::answer(Some(&call), response)
    }

    /// A page's token is the number of its first device.
    fn list_devices(&self, params: &Value) -> Value {
        let first = params["NextToken"].as_str().and_then(|token| token.parse().ok()).unwrap_or(0);
        let most = params["MaxResults"].as_u64().filter(|&most| most > 0).unwrap_or(u64::MAX);
        let end = most.saturating_add(u64::from(first)).min(self.settings.devices.into()) as u32;
        let devices = Vec::from_iter((first..end).map(|device| self.describe(device)));
        let mut page = json!({ "WirelessDeviceList": devices });
        if end < self.settings.devices {
            page["NextToken"] = end.to_string().into();
        }
        page
    }

    fn describe(&self, device: u32) -> Value {
        let id = self.deployment.file().device_id(device);
        json!({
            "Id": id,
            "Arn": format!("arn:aws:iotwireless:{}:{ACCOUNT_ID}:WirelessDevice/{id}", self.region()),
            "Name": format!("device-{device}"),
            "Type": "Sidewalk",
            "DestinationName": "sidetwin",
            "Sidewalk": { "Status": "ACTIVATED" },
        })
    }

    fn find_device(&self, id: &Value) -> Result<u32, Value> {
        let has_id = |device: &u32| *id == self.deployment.file().device_id(*device);
        let unknown =
            || error(404, "ResourceNotFoundException", &format!("No device has id {id}."));
        (0..self.settings.devices).find(has_id).ok_or_else(unknown)
    }

    /// boto3 retries a throttled call by itself, so the handler only sees the wait.
    fn await_quota(&mut self, now: Instant, invocation: &mut Invocation, call: Call) -> Outcome {
        let slot = match self.faults.send_quota {
            Some(per_second) => self.quota.reserve(now, invocation.timeout_at, per_second),
            None => Some(now),
        };
        if slot == Some(now) {
            return self.send(invocation, &call);
        }
        let until = slot.unwrap_or(invocation.timeout_at);
        invocation.is_held_up = true;
        let waits = EventKind::Waits { reason: "the send quota is used up", wait: until - now };
        self.report(&invocation.request, waits);
        Outcome::Wait(until, Step::Send(call))
    }

    pub(super) fn send(&mut self, invocation: &Invocation, call: &Call) -> Outcome {
        let payload = STANDARD.decode(bytes_of(&call.params["PayloadData"]));
        let response = match (self.find_device(&call.params["Id"]), payload) {
            (Err(unknown), _) => unknown,
            (_, Err(_)) => error(400, "ValidationException", "PayloadData is not base64."),
            (Ok(device), Ok(bytes)) => {
                self.report(&invocation.request, EventKind::Downlink { device, bytes });
                let id = self.timing.below(1 << 48);
                json!({ "MessageId": format!("00000000-0000-4000-8000-{id:012x}") })
            }
        };
        Outcome::answer(Some(call), response)
    }

    fn invoke(
        &mut self,
        now: Instant,
        (invocation, container): (&Invocation, u32),
        call: &Call,
    ) -> Outcome {
        // This may be an ARN, and may end in a version.
        let given = call.params["FunctionName"].as_str().unwrap_or_default();
        let name = given.rsplit("function:").next().and_then(|name| name.split(':').next());
        let names = || self.deployment.function_names();
        let Some(function) = names().position(|other| Some(other) == name) else {
            let advice = suggest(name.unwrap_or(given), names());
            let cause = format!("it invokes `{given}`, which `functions` does not list; {advice}");
            return Outcome::Unserved(cause);
        };
        let payload = bytes_of(&call.params["Payload"]);
        let event =
            if payload.is_empty() { Ok(json!({})) } else { serde_json::from_slice(&payload) };
        let Ok(event) = event else {
            let refusal = error(400, "InvalidRequestContentException", "The payload is not JSON.");
            return Outcome::answer(Some(call), refusal);
        };
        let origin = invocation.request.origin.next_hop();
        let request = Request { origin, ..self.request(now, function, "an Invoke", event) };
        let status = match call.params["InvocationType"].as_str() {
            Some("Event") => {
                self.enqueue(now, request);
                202
            }
            Some("DryRun") => 204,
            _ => {
                self.report(
                    &invocation.request,
                    EventKind::Called { call: call.name(), error: None },
                );
                self.agenda.push(now, Work::Start(Request { caller: Some(container), ..request }));
                return Outcome::Wait(Instant::NEVER, Step::TimeOut);
            }
        };
        Outcome::answer(Some(call), json!({ "StatusCode": status }))
    }
}
