//! The optimising bytecode compiler of the Xebec runtime for XCX.
