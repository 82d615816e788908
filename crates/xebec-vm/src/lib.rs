//! The interpreter and tiering of the Xebec runtime for XCX.
