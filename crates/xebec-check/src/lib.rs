//! Include resolution and type checking of the Xebec runtime for XCX.
