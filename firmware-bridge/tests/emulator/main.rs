//! The emulator, against apps in C that share no declaration with it.

mod abi;
mod clang;
mod faults;
mod garbage;
mod rig;
mod sharing;
mod threads;
mod updates;
