//! The built-in library of the Xebec runtime for XCX.
