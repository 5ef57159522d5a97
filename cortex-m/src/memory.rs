//! Loads and stores.

use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::stop::Fault;
use crate::word::Reg;

/// A load or store of one register.
#[derive(Clone, Copy, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Access { Str, Strh, Strb, Ldrsb, Ldr, Ldrh, Ldrb, Ldrsh, LdrPc }

impl Access {
    #[inline]
    pub fn size_bytes(self) -> u32 {
        match self {
            Self::Strb | Self::Ldrb | Self::Ldrsb => 1,
            Self::Strh | Self::Ldrh | Self::Ldrsh => 2,
            Self::Str | Self::Ldr | Self::LdrPc => 4,
        }
    }
}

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
    if address & (size_bytes - 1) == 0 { Ok(address) } else { Err(Fault::Unaligned(address)) }
}

/// The address of the instruction that a code pointer names.
#[inline(always)]
pub fn thumb(pointer: u32) -> Result<u32, Fault> {
    if pointer & 1 == 0 { Err(Fault::NotThumb(pointer)) } else { Ok(pointer - 1) }
}

/// The numbers of the registers in the bit mask `list`, lowest first.
#[inline(always)]
pub fn members(mut list: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let register = (list != 0).then(|| list.trailing_zeros() as usize);
        list &= list.wrapping_sub(1);
        register
    })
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

    /// Like a Cortex-M4, this keeps no record of the address.
    #[inline(always)]
    pub(crate) fn load_exclusive(
        &mut self,
        bus: &mut impl Bus,
        access: Access,
        t: Reg,
        address: u32,
    ) -> Result<(), Fault> {
        self.registers[t] = match access {
            Access::Ldrb => load::<1>(bus, address)?,
            Access::Ldrh => load::<2>(bus, aligned(address, 2)?)?,
            _ => load::<4>(bus, aligned(address, 4)?)?,
        };
        self.exclusive = true;
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn store_exclusive(
        &mut self,
        bus: &mut impl Bus,
        access: Access,
        [status, t]: [Reg; 2],
        address: u32,
    ) -> Result<(), Fault> {
        aligned(address, access.size_bytes())?;
        match access {
            _ if !self.exclusive => {}
            Access::Strb => store::<1>(bus, address, self.registers[t])?,
            Access::Strh => store::<2>(bus, address, self.registers[t])?,
            _ => store::<4>(bus, address, self.registers[t])?,
        }
        self.registers[status] = (!self.exclusive).into();
        self.exclusive = false;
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

    /// Loads the registers in the bit mask `list`. Gives the target, if PC is one of them.
    #[inline(always)]
    pub(crate) fn load_multiple(
        &mut self,
        bus: &mut impl Bus,
        list: u16,
        address: u32,
    ) -> Result<Option<u32>, Fault> {
        self.load_all(bus, members(list), aligned(address, 4)?)?;
        let pointer = std::mem::take(&mut self.registers[Reg::Pc]);
        (list >> 15 != 0).then(|| thumb(pointer)).transpose()
    }

    /// Stores the registers in the bit mask `list`.
    #[inline(always)]
    pub(crate) fn store_multiple(
        &self,
        bus: &mut impl Bus,
        list: u16,
        address: u32,
    ) -> Result<(), Fault> {
        self.store_all(bus, members(list), aligned(address, 4)?)
    }

    #[inline(always)]
    pub(crate) fn load_all(
        &mut self,
        bus: &mut impl Bus,
        registers: impl Iterator<Item = usize>,
        mut address: u32,
    ) -> Result<(), Fault> {
        for register in registers {
            self.registers[register] = load::<4>(bus, address)?;
            address = address.wrapping_add(4);
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn store_all(
        &self,
        bus: &mut impl Bus,
        registers: impl Iterator<Item = usize>,
        mut address: u32,
    ) -> Result<(), Fault> {
        for register in registers {
            store::<4>(bus, address, self.registers[register])?;
            address = address.wrapping_add(4);
        }
        Ok(())
    }
}
