//! `xebec pax`, run against a registry that each test starts on loopback.

#![cfg(feature = "http")]

mod common;
mod packages;
