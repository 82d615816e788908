//! `net`: HTTP requests, and what the client and the server share.

pub(crate) mod body;
pub mod client;
pub(crate) mod headers;
pub(crate) mod request;

pub use request::allow;
