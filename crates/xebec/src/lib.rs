//! A fast, independent runtime for the XCX language.
