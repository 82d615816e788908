//! Values and reference-counted objects of the Xebec runtime for XCX.
