//! The sensor's firmware, wired to a flash, a Sidewalk link and an update server.

use sensor_firmware::{CHUNK_BYTES, HEADER_BYTES, SLOTS, Sensor, header};
use serde::{Deserialize, Serialize};
use sidetwin::flash::{Contents, Flash, Moment, PowerCut};
use sidetwin::sidewalk::{Air, Link, LinkEvent, LinkSettings};
use sidetwin::{Context, Duration, Faults, Incident, Instant, Invalid, Invariant, Signal, System};

const CHUNKS: u8 = 12;
const REPORT_MAH: f64 = 0.01;
const UPDATE_WITHIN: Duration = Duration::from_hours(12);

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Settings {
    link: LinkSettings,
}

#[derive(Serialize, Deserialize)]
pub enum Step {
    Release,
    LinkDown(bool),
    Reset,
    CutPower(u32, Moment),
}

sidetwin::signals! {
    enum Id {
        Version "sensor.version" Number,
        Damaged "sensor.damaged" Flag,
        Boots "sensor.boots" Number,
        UsedMah "battery.used_mah" Number,
        FlashOperations "flash.operations" Number,
        Released "server.version" Number,
    }
}

pub struct Site {
    sensor: Sensor,
    flash: Flash,
    link: Link,
    air: Air,
    released: u8,
    cut_steps: Vec<usize>,
}

/// Stands for the code of one build.
fn image(version: u8) -> Vec<u8> {
    vec![version; usize::from(CHUNKS) * CHUNK_BYTES]
}

fn boot(flash: &mut Flash, link: &mut Link, context: &mut Context<'_>) -> Sensor {
    let sensor = Sensor::boot(flash, context.now().elapsed().as_secs()).expect("a slot boots");
    let (start, code) = (sensor.slot + HEADER_BYTES, image(sensor.version));
    context.set(Id::Damaged, flash.contents.to_vec(start..start + code.len() as u32) != code);
    context.set(Id::Version, sensor.version);
    context.count(Id::Boots);
    context.log("sensor", format!("boots version {}", sensor.version));
    link.start_stack(context.now());
    sensor
}

impl System for Site {
    const NAME: &'static str = "Sensor";
    type Settings = Settings;
    type Step = Step;

    fn signals(_: &Settings) -> Vec<Signal> {
        Id::signals()
    }

    fn validate(settings: &Settings) -> Result<(), Invalid> {
        settings.link.validate().map_err(|invalid| invalid.under("link"))
    }

    fn start(settings: &Settings, context: &mut Context<'_>) -> Self {
        let mut flash = Flash::new(Contents::default(), context.stream("flash"));
        flash.contents.program(SLOTS[0], &[&header(1)[..], &image(1)].concat());
        let mut link = Link::new(settings.link.clone().into(), context.seed(), context.subject());
        let air = Air::new(&settings.link, context.seed());
        let sensor = boot(&mut flash, &mut link, context);
        context.set(Id::Released, 1);
        Site { sensor, flash, link, air, released: 1, cut_steps: Vec::new() }
    }

    fn step(&mut self, step: &Step, context: &mut Context<'_>) {
        match *step {
            Step::Release => self.released = self.released.saturating_add(1),
            Step::LinkDown(down) => self.link.set_outage(context.now(), down),
            Step::Reset => self.sensor = boot(&mut self.flash, &mut self.link, context),
            Step::CutPower(operation, moment) => {
                self.cut_steps.push(context.arm_step());
                self.flash.arm(PowerCut { operation, moment, off_for: Duration::ZERO })
            }
        }
        context.set(Id::Released, self.released);
    }

    fn deadline(&self) -> Instant {
        self.link.deadline().min(Duration::from_secs(self.sensor.report_at_s).into())
    }

    fn advance(&mut self, context: &mut Context<'_>) {
        let (now, now_s) = (context.now(), context.now().elapsed().as_secs());
        if self.sensor.report_at_s <= now_s {
            self.link.send_uplink(now, &self.sensor.report(now_s), 0);
            context.add(Id::UsedMah, REPORT_MAH);
        }
        let mut events = Vec::new();
        self.link.advance(now, &mut self.air, &mut events);
        for event in events {
            match event {
                LinkEvent::UplinkArrived { payload, .. } if payload[0] < self.released => {
                    let (code, head) = (image(self.released), [self.released, payload[1], CHUNKS]);
                    let bytes = &code[usize::from(payload[1]) * CHUNK_BYTES..][..CHUNK_BYTES];
                    self.link.send_downlink(now, &[&head, bytes].concat());
                }
                LinkEvent::DownlinkArrived { payload } => {
                    context.log("sensor", format!("gets chunk {} of v{}", payload[1], payload[0]));
                    let reboots = self.sensor.on_chunk(&mut self.flash, &payload, now_s);
                    context.set(Id::FlashOperations, self.flash.operations);
                    if self.flash.take_cut().is_some() {
                        context.strike(self.cut_steps.remove(0));
                        self.sensor = boot(&mut self.flash, &mut self.link, context);
                    } else if reboots == Ok(true) {
                        self.sensor = boot(&mut self.flash, &mut self.link, context);
                    }
                }
                _ => {}
            }
        }
    }

    fn invariants(_: &Settings) -> Vec<Invariant> {
        let is_current = "sensor.version == server.version";
        vec![
            Invariant::always("whole-image", "the sensor boots one whole build", "!sensor.damaged"),
            Invariant::within("updates", "a release arrives in 12 h", is_current, UPDATE_WITHIN),
        ]
    }

    fn faults(_: &Settings) -> Faults<Step> {
        Faults::new()
            .everyday("release", |_| Incident::once(Step::Release))
            .fault("outage", |dice| dice.lasting(Step::LinkDown(true), Step::LinkDown(false), 3600))
            .fault("reset", |_| Incident::once(Step::Reset))
            .recovery_time(UPDATE_WITHIN)
            .power_cuts(Id::FlashOperations, Id::Boots, Step::CutPower)
    }
}
