//! `net`: HTTP requests, and what the client and the server share.

pub(crate) mod body;
pub(crate) mod headers;
