//! The fields that a run draws, if its scenario leaves them out.

use sidetwin_device_model::home::Action;
use sidetwin_protocol::auth::Key;
use sidetwin_sim_core::{Chance, Duration, Stream};

use super::super::step::{Effect, Order};
use super::Config;

/// Noise that any firmware must bear for as long as it lasts. The most shows the most.
pub(super) const MILD_NOISE_MV: [u16; 6] = [20, 30, 60, 120, 120, 120];
/// Always the same, since an image with another key has to be decoded anew.
pub(super) const DRAWN_KEY: Key = *b"sidetwin draws this command key.";
const UPTIME_WRAP_MS: u64 = 1 << 32;

/// Which of the fields suit a scenario.
#[derive(Clone, Copy)]
pub(super) struct Choices {
    key: bool,
    wisblock: bool,
    noise: bool,
    overlap: bool,
    lambdas: bool,
}

impl Choices {
    pub fn new(config: &Config) -> Self {
        let heats = |order: &Order| matches!(order.effect, Effect::Home(Action::Heat(true)));
        Self {
            // A foreign image has the key that it was built with, or none.
            key: config.command_key.is_none()
                && !config.images.is_foreign
                && config.lambdas.as_ref().is_none_or(|lambdas| lambdas.takes_any_key()),
            // That board cannot see a heat call.
            wisblock: config.plan.house.is_none() && !config.orders.iter().any(heats),
            // Under noise no poll can be left out, which would make a long scenario slow.
            noise: config.end_of_run.elapsed() <= Duration::from_hours(24),
            overlap: config.images.emulator_bytes() > 0,
            // A team's functions are slow to run, so more of the runs must be hard on them.
            lambdas: config.lambdas.is_some(),
        }
    }

    /// Most homes keep most of the usual values.
    pub fn draw(self, stream: &mut Stream) -> Vec<(&'static str, String)> {
        let quoted = |time: Duration| format!("\"{time}\"");
        // The wrap comes soon after each boot, or at any time among the incidents.
        let uptime = match stream.below(4) {
            0 => Duration::from_millis(UPTIME_WRAP_MS - stream.spread(600).as_millis()),
            1 | 2 => Duration::from_millis(UPTIME_WRAP_MS - 1000 * (1 + stream.below(3600))),
            _ => stream.spread(10),
        };
        let boot_time = Duration::from_millis(stream.pick(&[300, 1000, 3000]));
        let candidates = [
            // A car that takes more than J1772's 3 s would break `ac-priority` under any firmware.
            ("loads.car_stop_time", true, 0.15, r#""3s""#.to_owned()),
            ("loads.compressor_delay", true, 0.15, r#""5m""#.to_owned()),
            ("loads.heating", true, 0.15, "Furnace".to_owned()),
            ("board", self.wisblock, 0.1, "WisBlock".to_owned()),
            ("command_key", self.key, 0.3, format!("\"{}\"", hex::encode(DRAWN_KEY))),
            ("hardware.uptime_at_boot", true, 0.5, quoted(uptime)),
            ("hardware.boot_time", true, 0.3, quoted(boot_time)),
            ("hardware.drift_ppm", true, 0.2, stream.pick(&[-100, -30, 30, 100]).to_string()),
            ("hardware.adc_noise_mv", self.noise, 0.15, stream.pick(&MILD_NOISE_MV).to_string()),
            ("hardware.overlap", self.overlap, 0.4, stream.pick(&["0.3", "1.0"]).into()),
            ("link.gateways", self.lambdas, 0.3, "2".to_owned()),
            ("cloud.faults.run_time", self.lambdas, 0.5, r#""2s""#.to_owned()),
            ("cloud.faults.throttles", self.lambdas, 0.4, "0.5".to_owned()),
            ("cloud.faults.duplicates", self.lambdas, 0.3, "0.3".to_owned()),
            ("cloud.faults.stale_reads", self.lambdas, 0.3, "0.5".to_owned()),
        ];
        let mut drawn = Vec::new();
        for (field, suits, share, value) in candidates {
            if stream.happens(Chance::new(share)) && suits {
                drawn.push((field, value));
            }
        }
        drawn
    }
}
