//! The numbers that one might want to tune, in one table.
//!
//! Compiled into instructions, a new value can need a longer instruction, which moves all the code
//! after it and turns a small update into a whole image. In this table it changes its own bytes.

use crate::leds::Pattern;

pub struct Tuning {
    /// The period of everything but the button and the LEDs. A multiple of the tick.
    pub poll_ms: u32,

    /// A single press counts this long after it began, in case more follow.
    pub single_press_ms: u32,
    pub hold_ms: u32,
    /// Five presses must begin within 5 s, the last instant included.
    pub press_series_ms: u32,

    pub charge_now_ms: u32,
    /// A car that has not asked for current this long after Charge Now is taken to be full.
    pub car_wake_ms: u32,
    /// A window in force holds on if its start lies at most this far ahead.
    pub window_bridge_s: u32,

    pub min_gap_ms: u32,
    pub heartbeat_ms: u32,
    /// The link gives a message 60 s; after this long, no answer will come.
    pub answer_ms: u32,
    pub first_backoff_ms: u32,
    /// A change this old is history to the cloud, so the present state must follow it.
    pub stale_s: u32,

    pub sensor_limit_ms: u32,
    pub clamp_limit_ms: u32,
    pub interlock_limit_ms: u32,
    pub chatter_window_ms: u32,

    /// How long a new reading must last. Just under a poll, so that a late tick costs no second one.
    pub settle_ms: u32,
    /// How far the pilot must pass a threshold to leave its state.
    pub pilot_hysteresis_mv: u16,
    pub full_scale_mv: u16,
    pub state_a_above_mv: u16,
    pub state_b_above_mv: u16,
    pub state_c_above_mv: u16,
    pub state_d_above_mv: u16,
    pub clamp_full_scale_ma: u16,
    pub current_on_ma: u16,
    pub current_off_ma: u16,
    pub simulation_ms: u32,

    pub commissioning_ms: u32,
    pub offline_limit_ms: u32,
    /// The third failed poll in a row comes a second after the first.
    pub adc_limit_ms: u32,
    /// One blink of a self-test code, and the pause between its two colours.
    pub blink_ticks: u32,
    pub acknowledge_ticks: u32,
    pub led_error: Pattern,
    pub led_commissioning: Pattern,
    pub led_disconnected: Pattern,
    pub led_charge_now: Pattern,
    pub led_ac_priority: Pattern,
    pub led_charging: Pattern,
    pub led_idle: Pattern,
}

static TUNING: Tuning = Tuning {
    poll_ms: 500,

    single_press_ms: 1_500,
    hold_ms: 3_000,
    press_series_ms: 5_001,

    charge_now_ms: 30 * 60_000,
    car_wake_ms: 30_000,
    window_bridge_s: 120,

    min_gap_ms: 5_000,
    heartbeat_ms: 15 * 60_000,
    answer_ms: 70_000,
    first_backoff_ms: 15_000,
    stale_s: 60,

    sensor_limit_ms: 5_000,
    clamp_limit_ms: 10_000,
    interlock_limit_ms: 30_000,
    chatter_window_ms: 60_000,

    settle_ms: 450,
    pilot_hysteresis_mv: 80,
    full_scale_mv: 3300,
    state_a_above_mv: 2600,
    state_b_above_mv: 1850,
    state_c_above_mv: 1100,
    state_d_above_mv: 350,
    clamp_full_scale_ma: 30_000,
    current_on_ma: 500,
    current_off_ma: 400,
    simulation_ms: 10_000,

    commissioning_ms: 5 * 60_000,
    offline_limit_ms: 10 * 60_000,
    adc_limit_ms: 900,
    blink_ticks: 10,
    acknowledge_ticks: 6,
    led_error: Pattern { lit: 0b1, period_ticks: 2 },
    led_commissioning: Pattern { lit: 0b1_1111, period_ticks: 10 },
    led_disconnected: Pattern { lit: 0b1_0101, period_ticks: 20 },
    led_charge_now: Pattern { lit: 0b11_1111_1111, period_ticks: 20 },
    led_ac_priority: Pattern { lit: 0b11, period_ticks: 20 },
    led_charging: Pattern { lit: 0b1, period_ticks: 1 },
    led_idle: Pattern { lit: 0b1, period_ticks: 100 },
};

/// The table, hidden from the optimiser, which would otherwise fold its values into the code.
#[inline]
pub fn tuning() -> &'static Tuning {
    core::hint::black_box(&TUNING)
}
