//! The binary, as a user runs it.

mod c_app;
mod campaign;
mod daily;
mod decode;
mod desk;
mod examples;
mod firmware;
mod fleet;
mod gdb;
mod help;
mod lambdas;
mod lambdas_containers;
mod lambdas_example;
mod layout;
mod limits;
mod links;
mod manual;
mod ota_engine;
mod outputs;
mod released;
mod replay;
mod reports;
mod run;
mod serve;
mod shell;
mod snapshots;
mod strict;
mod terraform;

use desk::{Desk, Output, json_lines};
