//! `xebec pax`, run against a registry that each test starts on loopback.

#![cfg(feature = "pax")]

mod common;
mod packages;
