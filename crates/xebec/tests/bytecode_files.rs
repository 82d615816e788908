//! `xebec build`, files of earlier releases, and files that lie. `programs.rs` runs every test
//! program from a file.

mod common;

use std::fs;

use common::{MODES, Outcome, Sandbox, repository};
use xebec::{Options, Program};
use xebec_bytecode::operand::Regs;
use xebec_bytecode::{
    Column, ColumnRule, ConstId, Constant, FuncId, Function, FunctionKind, Global, GlobalId,
    Helper, Instr, Module, Owner, Reg, Site, Type, assemble, file, verify,
};
use xebec_std::Standard;
use xebec_syntax::SourceMap;

fn run_file(bytes: &[u8], flags: &[&str]) -> Outcome {
    let sandbox = Sandbox::new();
    sandbox.write("program", bytes);
    sandbox.run(&[flags, &["program"]].concat())
}

fn built(name: &str, source: &str) -> Vec<u8> {
    Program::from_source(name, source, &Options::default()).unwrap().to_bytes().unwrap()
}

#[test]
fn a_version_1_file_still_runs() {
    let read = |name| fs::read(repository().join("tests/bytecode").join(name)).unwrap();
    let expected = String::from_utf8(read("version1.out")).unwrap();
    for (_, flags) in MODES {
        run_file(&read("version1.xbc"), flags).assert_prints(&expected);
    }
}

#[test]
fn the_bytes_depend_on_the_source_alone() {
    let source = fs::read_to_string(repository().join("tests/bytecode/version1.xcx")).unwrap();
    assert!(built("/one/place/main.xcx", &source) == built("another/main.xcx", &source));
}

#[test]
fn a_file_can_be_checked_and_listed() {
    let bytes = built("main.xcx", ">! 1;");
    run_file(&bytes, &["--check"]).assert_prints("");
    assert!(run_file(&bytes, &["--bytecode"]).stdout.contains("Print"));
}

#[test]
fn build_leaves_sources_and_old_output_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("main.xcx", "include \"part.xcx\";");
    sandbox.write("part.xcx", ">! 1;");
    sandbox.write("other.xcx", ">! 2;");
    for source in ["./main.xcx", "part.xcx", "other.xcx"] {
        sandbox.run(&["build", "main.xcx", "-o", source]).assert_fails_with(&["a source file"]);
    }
    sandbox.run(&["build", "main.xcx"]).assert_fails_with(&["-o OUT.xbc"]);
    sandbox.run(&["build", "main.xcx", "-o", "out.xbc"]).assert_prints("");
    sandbox.write("part.xcx", ">! unknown;");
    sandbox.run(&["build", "main.xcx", "-o", "out.xbc"]).assert_fails_with(&["unknown"]);
    sandbox.run(&["out.xbc"]).assert_prints("1\n");
    assert_eq!(fs::read_dir(sandbox.path()).unwrap().count(), 4);
}

#[test]
fn a_bad_file_is_refused_with_the_reason() {
    let bytes = built("main.xcx", ">! 1;");
    let changed = |at: usize| [&bytes[..at], &[bytes[at] + 1], &bytes[at + 1..]].concat();
    run_file(&bytes[..40], &[]).assert_fails_with(&["`program`", "cut off"]);
    run_file(&changed(40), &[]).assert_fails_with(&["damaged"]);
    run_file(&changed(8), &[]).assert_fails_with(&["version 2", "newer Xebec"]);
    let renamed = file::seal(&changed(26)[24..]);
    run_file(&renamed, &[]).assert_fails_with(&["which this release lacks"]);
}

/// Instructions, each with the registers that its site owns, if it has one.
type Code<'a> = &'a [(Instr, Option<&'a [Reg]>)];

fn function(kind: FunctionKind, registers: &[Type], code: Code) -> Function {
    let instrs = code.iter().map(|(instr, _)| instr.clone()).chain([Instr::ReturnVoid {}]);
    let (words, pcs) = assemble(&instrs.collect::<Vec<_>>());
    let sites = code.iter().zip(pcs).filter_map(|((_, owned), pc)| {
        Some(Site { pc, location: Default::default(), owned: (*owned)?.into(), handler: None })
    });
    Function {
        name: "liar".into(),
        kind,
        span: Default::default(),
        params: 0,
        result: Type::VOID,
        closure: None,
        registers: registers.to_vec(),
        code: words,
        sites: sites.collect(),
        inlined: Vec::new(),
        lines: Vec::new(),
    }
}

#[track_caller]
fn assert_stopped(registers: &[Type], constant: Type, code: Code, complaint: &str) {
    assert_all_stopped(vec![function(FunctionKind::Main, registers, code)], constant, complaint);
}

/// Runs functions that verify but are wrong, in every mode.
#[track_caller]
fn assert_all_stopped(functions: Vec<Function>, constant: Type, complaint: &str) {
    let globals = [Type::STR, Type::fiber(Type::VOID)].map(|ty| Global { name: "g".into(), ty });
    let constants = vec![Constant::Type(constant)];
    let module = Module { functions, globals: globals.into(), constants, ..Module::default() };
    let mut sources = SourceMap::new();
    sources.add("main.xcx".into(), String::new());
    let sandbox = Sandbox::new();
    sandbox.write("a.xbc", file::write(&verify(module, &Standard).unwrap(), &sources, &Standard));
    for (_, flags) in MODES {
        let mut command = sandbox.xebec();
        command.env_remove("XEBEC_CHECK_LEAKS").args(*flags).arg("a.xbc");
        Outcome::of(command, "").assert_fails_with(&["XCX Fatal: invalid bytecode", complaint]);
    }
}

const A: Reg = Reg(0);
const B: Reg = Reg(1);
const C: Reg = Reg(2);
const LOAD_TYPE: Instr = Instr::LoadConst { dst: A, constant: ConstId(0) };

fn call(helper: Helper, dst: Reg, args: &[Reg]) -> Instr {
    let mut rows = xebec_std::builtins();
    let (builtin, _) = rows.find(|(_, row)| row.signature.owner == Owner::Runtime(helper)).unwrap();
    Instr::CallBuiltin { dst, builtin, args: Regs(args.to_vec()) }
}

/// `B` gets the default of `made`, as a `held`, and then `misuse` writes a string to `C`.
#[track_caller]
fn assert_default_stopped(made: Type, held: Type, misuse: (Instr, Option<&[Reg]>), why: &str) {
    let owned = matches!(misuse.0, Instr::Delivered { .. }).then_some(C).into_iter().chain([B]);
    let mut code = vec![(LOAD_TYPE, None), (call(Helper::Default, B, &[A]), Some(&[][..])), misuse];
    code.extend(owned.map(|src| (Instr::Release { src }, None)));
    assert_stopped(&[Type::META, held, Type::STR], made, &code, why);
}

#[test]
fn an_unset_global_is_not_read() {
    let load = Instr::LoadGlobal { dst: A, global: GlobalId(0) };
    assert_stopped(&[Type::STR], Type::INT, &[(load, None)], "has no value");
}

#[test]
fn none_has_no_payload() {
    let code =
        [(Instr::LoadInt { dst: A, value: 0 }, None), (Instr::Payload { dst: B, option: A }, None)];
    assert_stopped(&[Type::option(Type::STR), Type::STR], Type::INT, &code, "has no value");
}

#[test]
fn a_built_in_must_give_the_registers_type() {
    let (ints, texts) = (Type::array(Type::INT), Type::array(Type::STR));
    let load = Instr::LoadGlobal { dst: C, global: GlobalId(0) };
    assert_default_stopped(ints, texts, (load.clone(), None), "no `array:s`");
    assert_default_stopped(ints, Type::JSON, (load, None), "no `json`");
}

#[test]
fn a_record_must_be_its_variant() {
    let (result, ok) =
        (Type::result(Type::STR), Instr::GetPart { dst: C, record: B, tag: 0, field: 0 });
    assert_default_stopped(result, result, (ok, None), "expected kind");
}

#[test]
fn a_fiber_must_have_delivered() {
    let fiber = Type::fiber(Type::STR);
    assert_default_stopped(fiber, fiber, (Instr::Delivered { dst: C, fiber: B }, None), "nothing");
}

#[test]
fn a_built_in_refuses_a_type_that_doesnt_fit() {
    let code = [
        (LOAD_TYPE, None),
        (Instr::LoadInt { dst: C, value: 1 }, None),
        (call(Helper::NewChannel, B, &[A, C]), Some(&[][..])),
        (Instr::Release { src: B }, None),
    ];
    assert_stopped(&[Type::META, Type::DYNAMIC, Type::INT], Type::INT, &code, "can't take");
}

#[test]
fn a_table_must_have_the_column() {
    let (rule, primary_key, unique) = (ColumnRule::Required, false, false);
    let table = |ty| Type::table(vec![Column { name: "a".into(), ty, rule, primary_key, unique }]);
    let row = Reg(3);
    let code = [
        (LOAD_TYPE, None),
        (Instr::LoadInt { dst: row, value: 0 }, None),
        (call(Helper::Default, B, &[A]), Some(&[][..])),
        (Instr::TableCell { dst: C, table: B, row, column: 0 }, Some(&[B][..])),
        (Instr::Release { src: B }, None),
    ];
    let registers = [Type::META, table(Type::STR), Type::STR, Type::INT];
    assert_stopped(&registers, table(Type::INT), &code, "no column 0 of type `s`");
}

#[test]
fn a_chain_of_fibers_is_used_by_its_driver_alone() {
    let registers = [Type::fiber(Type::VOID), Type::fiber(Type::VOID), Type::INT];
    let (none, only_a, only_b) = (Some(&[][..]), Some(&[A][..]), Some(&[B][..]));
    let make = |id| (Instr::NewFiber { dst: A, function: FuncId(id), args: Regs(vec![]) }, None);
    let (copy, global) = ((Instr::Retain { dst: B, src: A }, None), GlobalId(1));
    let release = |src| (Instr::Release { src }, None);
    let delegate = Instr::Delegate { fiber: A, point: 1 };
    let assert_refused = |outer: Code| {
        let main = [
            make(1),
            copy.clone(),
            (Instr::ReplaceGlobal { src: B, global }, None),
            (Instr::Drive { dst: C, fiber: A }, only_a),
            (Instr::Resume { dst: C, fiber: A }, only_a),
            release(A),
        ];
        let inner = [(Instr::YieldVoid { point: 1 }, none)];
        let fibers = [outer, &inner].map(|code| function(FunctionKind::Fiber, &registers, code));
        let main = function(FunctionKind::Main, &registers, &main);
        assert_all_stopped([main].into_iter().chain(fibers).collect(), Type::INT, "used elsewhere");
    };
    // The first link is resumed directly; a link is held twice; the chain drives itself.
    assert_refused(&[make(2), (delegate.clone(), none)]);
    assert_refused(&[make(2), copy.clone(), (delegate, only_b), release(B)]);
    let itself = (Instr::LoadGlobal { dst: A, global }, None);
    assert_refused(&[
        itself,
        copy.clone(),
        (Instr::Drive { dst: C, fiber: B }, only_b),
        release(B),
    ]);
}
