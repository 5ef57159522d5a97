//! Special registers.

use crate::cpu::Cpu;
use crate::stop::Fault;
use crate::word::{Reg, Word};

const MSP: u32 = 8;
const PSP: u32 = 9;
const PRIMASK: u32 = 16;
const BASEPRI: u32 = 17;
const BASEPRI_MAX: u32 = 18;
const FAULTMASK: u32 = 19;
const CONTROL: u32 = 20;

impl Cpu {
    /// `CPSID` and `CPSIE`.
    pub(super) fn change_state(&mut self, w: Word) {
        if w.bit(1) {
            self.primask = w.bit(4);
        }
        if w.bit(0) {
            self.faultmask = w.bit(4);
        }
    }

    /// `MRS`. The first eight numbers are views of the status register, with and without `APSR`.
    pub(super) fn read_special(&mut self, w: Word) -> Result<(), Fault> {
        let value = match w.bits(7, 0) {
            0..=3 => self.apsr(),
            5..=7 | CONTROL => 0,
            MSP | PSP => self.registers[Reg::Sp],
            PRIMASK => self.primask.into(),
            BASEPRI | BASEPRI_MAX => self.basepri.into(),
            FAULTMASK => self.faultmask.into(),
            _ => return Err(Fault::Unsupported),
        };
        self.set(w, 8, value)
    }

    /// `MSR`.
    pub(super) fn write_special(&mut self, w: Word) -> Result<(), Fault> {
        let value = self.operand(w, 16)?;
        match (w.bits(7, 0), w.bits(11, 10)) {
            (0..=3, parts @ 1..) => {
                let mask = [0, 0x000F_0000, 0xF800_0000, 0xF80F_0000][parts as usize];
                self.set_apsr(self.apsr() & !mask | value & mask);
            }
            (5..=7, 2) => {}
            (PRIMASK, 2) => self.primask = value & 1 != 0,
            (BASEPRI, 2) => self.basepri = value as u8,
            (BASEPRI_MAX, 2) => {
                let priority = value as u8;
                if priority != 0 && (priority < self.basepri || self.basepri == 0) {
                    self.basepri = priority;
                }
            }
            (FAULTMASK, 2) => self.faultmask = value & 1 != 0,
            _ => return Err(Fault::Unsupported),
        }
        Ok(())
    }
}
