//! The programs under `tests/` use every opcode, so `programs.rs` takes each through every tier.

mod common;

use std::collections::BTreeSet;
use std::fs;

use common::{MODES, files_under, repository, run_source};
use xebec::{Options, Program};
use xebec_bytecode::Opcode;

/// The first register that doesn't fit a byte.
const FIRST_WIDE: u32 = 256;

/// The opcodes of the instructions that `wanted` accepts, going by their highest register.
fn opcodes(listing: &str, wanted: impl Fn(Option<u32>) -> bool) -> BTreeSet<String> {
    let opcode = |line: &str| {
        let instruction = line.split(';').next()?;
        let mut words = instruction.split([' ', ',', '(', ')']).filter(|word| !word.is_empty());
        words.next()?.parse::<u32>().ok()?;
        let name = words.next()?;
        let highest = words.filter_map(|word| word.strip_prefix('r')?.parse().ok()).max();
        wanted(highest).then(|| name.to_owned())
    };
    listing.lines().filter_map(opcode).collect()
}

fn is_wide(highest: Option<u32>) -> bool {
    highest >= Some(FIRST_WIDE)
}

#[test]
fn the_test_programs_contain_every_opcode() {
    let mut missing: BTreeSet<_> = Opcode::ALL.iter().map(|op| format!("{op:?}")).collect();
    // Only the loader writes this one, and `programs.rs` runs each program from a file too.
    missing.remove("Guard");
    for path in files_under(&repository().join("tests"), "xcx") {
        // Some are there to be rejected.
        let Ok(program) = Program::from_file(path, &Options::default()) else { continue };
        let listing = program.disassemble();
        missing = &missing - &opcodes(&listing, |_| true);
        if !opcodes(&listing, is_wide).is_empty() {
            missing.remove("Wide");
        }
    }
    assert!(missing.is_empty(), "no program under tests/ uses {missing:?}");
}

#[test]
fn wide_instructions_do_what_narrow_ones_do() {
    let read = |name| fs::read_to_string(repository().join("tests/engine").join(name)).unwrap();
    let narrow = read("operations.xcx");
    // Parameters take the first registers, so these push all others out of a byte's range. Nothing
    // else has their type, so their registers aren't reused.
    let padding: String = (0..FIRST_WIDE).map(|k| format!("array:date: unused{k}, ")).collect();
    let wide = narrow
        .replace("(i: turns", &format!("({padding}i: turns"))
        .replace("(turns", &format!("({}turns", "[], ".repeat(FIRST_WIDE as usize)));

    let listing = |source: &str| run_source(source, &["--bytecode", "--no-inline"]).stdout;
    let with_registers = opcodes(&listing(&narrow), |highest| highest.is_some());
    assert!(!with_registers.is_empty());
    assert_eq!(&with_registers - &opcodes(&listing(&wide), is_wide), BTreeSet::new());

    for (mode, flags) in MODES {
        let outcome = run_source(&wide, &[&["--no-inline"], *flags].concat());
        assert_eq!((outcome.status, outcome.stdout), (Some(1), read("operations.out")), "{mode}");
    }
}
