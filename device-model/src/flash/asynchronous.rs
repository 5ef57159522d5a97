//! The flash for firmware that is written against `embedded-storage-async`. Every future is ready
//! at its first poll.

use embedded_storage::nor_flash as blocking;
use embedded_storage_async::nor_flash::{MultiwriteNorFlash, NorFlash, ReadNorFlash};

use super::Flash;

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = <Self as blocking::ReadNorFlash>::READ_SIZE;

    async fn read(&mut self, address: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        blocking::ReadNorFlash::read(self, address, bytes)
    }

    fn capacity(&self) -> usize {
        blocking::ReadNorFlash::capacity(self)
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = <Self as blocking::NorFlash>::WRITE_SIZE;
    const ERASE_SIZE: usize = <Self as blocking::NorFlash>::ERASE_SIZE;

    async fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        blocking::NorFlash::erase(self, from, to)
    }

    async fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        blocking::NorFlash::write(self, address, bytes)
    }
}

impl MultiwriteNorFlash for Flash {}
