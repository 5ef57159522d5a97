//! What the platform's functions do.

use sidetwin_app::Platform;
use sidetwin_cortex_m::Host;
use sidetwin_device_model::board::Io;
use sidetwin_platform::layout::FLASH_BYTES;

use super::engine::Engine;
use super::table::Function;
use super::variadic;

/// Stand-ins, since the twin's credentials page holds no real manufacturing record.
const MFG_VERSION: u32 = 8;
const DEVICE_ID: [u8; 5] = [0xBF, 0xFF, 0x00, 0x00, 0x01];

/// Carries out the call that `engine` has stopped in. Gives its result (0 if it has none), or a
/// pointer that it cannot use.
#[inline]
pub fn serve(function: Function, engine: &mut Engine<'_>, io: &mut Io<'_>) -> Result<u32, u32> {
    let [first, second, ..] = engine.cpu.registers;
    match function {
        Function::SendMsg => {
            // No readable area is as large as the flash, so a wild length still fails.
            let mut frame = vec![0; second.min(FLASH_BYTES) as usize];
            let readable = engine.read(first, &mut frame);
            return if readable { Ok(io.send_msg(&frame) as u32) } else { Err(first) };
        }
        Function::Malloc => return Ok(engine.heap().allocate(first).unwrap_or(0)),
        Function::MfgGetDevId => return engine.write(first, &DEVICE_ID).then_some(1).ok_or(first),
        Function::Free if first != 0 && !engine.heap().free(first) => return Err(first),

        Function::SetLinkMask => io.set_link_mask(first),
        Function::FactoryReset => io.factory_reset(),
        Function::Reboot => io.reboot(),
        Function::LogInf | Function::LogErr | Function::LogWrn => io.log(variadic::format(engine)?),
        Function::Print | Function::Error => io.print(variadic::format(engine)?),
        Function::Free | Function::ShellPrint | Function::ShellError => {}
        _ => return Ok(Polling(io).call(function.address(), [first, second])),
    }
    Ok(0)
}

/// The functions that an idle tick calls. They take no pointer, so a replay can call them too.
pub struct Polling<'a, 'io>(pub &'a mut Io<'io>);

impl Host for Polling<'_, '_> {
    fn arguments(&self, address: u32) -> Option<usize> {
        use Function::*;
        match Function::at(address)? {
            IsReady | GetLinkMask | UptimeMs | MfgGetVersion => Some(0),
            AdcReadMv | GpioGet | SetTimerInterval => Some(1),
            GpioSet | LedSet => Some(2),
            _ => None,
        }
    }

    #[inline]
    fn call(&mut self, address: u32, [first, second]: [u32; 2]) -> u32 {
        let io = &mut *self.0;
        match Function::at(address) {
            Some(Function::IsReady) => io.is_ready().into(),
            Some(Function::GetLinkMask) => io.link_mask(),
            Some(Function::UptimeMs) => io.uptime_ms(),
            Some(Function::MfgGetVersion) => MFG_VERSION,
            Some(Function::AdcReadMv) => io.adc_read_mv(first as i32) as u32,
            Some(Function::GpioGet) => io.gpio_get(first as i32) as u32,
            Some(Function::SetTimerInterval) => io.set_timer_interval(first) as u32,
            Some(Function::GpioSet) => io.gpio_set(first as i32, second != 0) as u32,
            Some(Function::LedSet) => {
                io.led_set(first as i32, second != 0);
                0
            }
            other => unreachable!("{other:?} needs the app's memory"),
        }
    }
}
