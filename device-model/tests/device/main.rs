//! The firmware on its board, and the home around it. Expectations are literal bytes and closed
//! forms, so that they do not share a mistake with the code.

mod board;
mod button;
mod control;
mod flash;
mod home;
mod images;
mod inputs;
mod install;
mod leds;
mod monitors;
mod ota;
mod printf;
mod rig;
mod sender;
mod shell;
mod stimulator;
mod uplinks;
