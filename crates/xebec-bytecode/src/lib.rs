//! Types, built-in signatures and the instruction set of the Xebec runtime for XCX.
