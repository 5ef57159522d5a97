//! Loads and stores.

use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::stop::Fault;
use crate::word::Reg;

/// A load or store of one register.
#[derive(Clone, Copy, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Access { Str, Strh, Strb, Ldrsb, Ldr, Ldrh, Ldrb, Ldrsh, LdrPc }

/// The `N` bytes at `address`, as a number.
#[inline(always)]
pub fn load<const N: usize>(bus: &mut impl Bus, address: u32) -> Result<u32, Fault> {
    let mut word = [0; 4];
    word[..N].copy_from_slice(&bus.read::<N>(address).ok_or(Fault::Read(address))?);
    Ok(u32::from_le_bytes(word))
}

/// Stores the low `N` bytes of `value`.
#[inline(always)]
pub fn store<const N: usize>(bus: &mut impl Bus, address: u32, value: u32) -> Result<(), Fault> {
    let mut bytes = [0; N];
    bytes.copy_from_slice(&value.to_le_bytes()[..N]);
    if bus.write(address, bytes) { Ok(()) } else { Err(Fault::Write(address)) }
}

#[inline(always)]
pub fn aligned(address: u32, size_bytes: u32) -> Result<u32, Fault> {
    if address.is_multiple_of(size_bytes) { Ok(address) } else { Err(Fault::Unaligned(address)) }
}

/// The address of the instruction that a code pointer names.
#[inline(always)]
pub fn thumb(pointer: u32) -> Result<u32, Fault> {
    if pointer & 1 == 0 { Err(Fault::NotThumb(pointer)) } else { Ok(pointer - 1) }
}

impl Cpu {
    /// Loads or stores `t`. After [`Access::LdrPc`], the caller must take the target out of PC.
    #[inline(always)]
    pub(crate) fn transfer(
        &mut self,
        bus: &mut impl Bus,
        access: Access,
        t: Reg,
        address: u32,
    ) -> Result<(), Fault> {
        self.registers[t] = match access {
            Access::Str => return store::<4>(bus, address, self.registers[t]),
            Access::Strh => return store::<2>(bus, address, self.registers[t]),
            Access::Strb => return store::<1>(bus, address, self.registers[t]),
            Access::Ldr => load::<4>(bus, address)?,
            Access::Ldrh => load::<2>(bus, address)?,
            Access::Ldrb => load::<1>(bus, address)?,
            Access::Ldrsh => load::<2>(bus, address)? as i16 as u32,
            Access::Ldrsb => load::<1>(bus, address)? as i8 as u32,
            Access::LdrPc => thumb(load::<4>(bus, aligned(address, 4)?)?)?,
        };
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn load_pair(
        &mut self,
        bus: &mut impl Bus,
        [low, high]: [Reg; 2],
        address: u32,
    ) -> Result<(), Fault> {
        let first = load::<4>(bus, aligned(address, 4)?)?;
        self.registers[high] = load::<4>(bus, address.wrapping_add(4))?;
        self.registers[low] = first;
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn store_pair(
        &self,
        bus: &mut impl Bus,
        [low, high]: [Reg; 2],
        address: u32,
    ) -> Result<(), Fault> {
        store::<4>(bus, aligned(address, 4)?, self.registers[low])?;
        store::<4>(bus, address.wrapping_add(4), self.registers[high])
    }

    /// Loads the registers in `list`, and gives the address after the last.
    #[inline(always)]
    pub(crate) fn load_list(
        &mut self,
        bus: &mut impl Bus,
        list: u16,
        address: u32,
    ) -> Result<u32, Fault> {
        let (mut list, mut address) = (u32::from(list), aligned(address, 4)?);
        while list != 0 {
            self.registers[list.trailing_zeros() as usize & 15] = load::<4>(bus, address)?;
            (list, address) = (list & (list - 1), address.wrapping_add(4));
        }
        Ok(address)
    }

    #[inline(always)]
    pub(crate) fn store_list(
        &self,
        bus: &mut impl Bus,
        list: u16,
        address: u32,
    ) -> Result<(), Fault> {
        let (mut list, mut address) = (u32::from(list), aligned(address, 4)?);
        while list != 0 {
            store::<4>(bus, address, self.registers[list.trailing_zeros() as usize & 15])?;
            (list, address) = (list & (list - 1), address.wrapping_add(4));
        }
        Ok(())
    }
}
