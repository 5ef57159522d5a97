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

#[inline(always)]
fn stack_words(bus: &mut impl Bus, address: u32, size_bytes: u8) -> Option<&mut [[u8; 4]]> {
    let bytes = bus.stack(aligned(address, 4).ok()?)?.get_mut(..size_bytes.into())?;
    Some(bytes.as_chunks_mut().0)
}

/// The registers in `list`, lowest first, and then r0 without end, which saves a test in each turn.
#[inline(always)]
fn members(list: u16) -> impl Iterator<Item = usize> {
    let mut rest = u32::from(list);
    std::iter::repeat_with(move || {
        let register = rest.trailing_zeros() as usize % 16;
        rest &= rest.wrapping_sub(1);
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

    /// `LDREX`, or `STREX` if there is a register for its status. Like a Cortex-M4, this keeps no
    /// record of the address.
    #[inline]
    pub(crate) fn transfer_exclusive(
        &mut self,
        bus: &mut impl Bus,
        access: Access,
        (status, t): (Option<Reg>, Reg),
        address: u32,
    ) -> Result<(), Fault> {
        aligned(address, access.size_bytes())?;
        if status.is_none() || self.exclusive {
            self.transfer(bus, access, t, address)?;
        }
        if let Some(status) = status {
            self.registers[status] = (!self.exclusive).into();
        }
        self.exclusive = status.is_none();
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn push(
        &mut self,
        bus: &mut impl Bus,
        list: u16,
        size_bytes: u8,
    ) -> Result<(), Fault> {
        let address = self.registers[Reg::Sp].wrapping_sub(size_bytes.into());
        if let Some(words) = stack_words(bus, address, size_bytes) {
            for (word, register) in words.iter_mut().zip(members(list)) {
                *word = self.registers[register].to_le_bytes();
            }
        } else {
            self.store_list(bus, list, address)?;
        }
        self.registers[Reg::Sp] = address;
        Ok(())
    }

    /// Loads the list from the stack, and gives the new SP. It is the caller's to set, since a
    /// popped PC may yet fault.
    #[inline(always)]
    pub(crate) fn pop(
        &mut self,
        bus: &mut impl Bus,
        list: u16,
        size_bytes: u8,
    ) -> Result<u32, Fault> {
        let address = self.registers[Reg::Sp];
        if let Some(words) = stack_words(bus, address, size_bytes) {
            for (word, register) in words.iter().zip(members(list)) {
                self.registers[register] = u32::from_le_bytes(*word);
            }
        } else {
            self.load_list(bus, list, address)?;
        }
        Ok(address.wrapping_add(size_bytes.into()))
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

    #[inline(never)]
    pub(crate) fn load_list(
        &mut self,
        bus: &mut impl Bus,
        list: u16,
        address: u32,
    ) -> Result<(), Fault> {
        aligned(address, 4)?;
        for (index, register) in (0..list.count_ones()).zip(members(list)) {
            self.registers[register] = load::<4>(bus, address.wrapping_add(4 * index))?;
        }
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn store_list(
        &self,
        bus: &mut impl Bus,
        list: u16,
        address: u32,
    ) -> Result<(), Fault> {
        aligned(address, 4)?;
        for (index, register) in (0..list.count_ones()).zip(members(list)) {
            store::<4>(bus, address.wrapping_add(4 * index), self.registers[register])?;
        }
        Ok(())
    }
}
