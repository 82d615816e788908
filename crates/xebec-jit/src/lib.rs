//! The Cranelift back end of the Xebec runtime for XCX.
