use super::*;
use crate::operand::Regs;
use crate::{BuiltinId, ConstId, Constant, Global, Reg, Signature, Target, Type, assemble};

struct NoBuiltins;

impl Library for NoBuiltins {
    fn count(&self) -> u32 {
        0
    }

    fn signature(&self, _: BuiltinId) -> &'static Signature {
        unreachable!("the verifier checks the id first")
    }

    fn json_error(&self, _: &str) -> Option<(usize, String)> {
        None
    }
}

const INT: Reg = Reg(0);
const FLAG: Reg = Reg(1);
const TEXT: Reg = Reg(2);
const LENT: Reg = Reg(3);
const LIST: Reg = Reg(4);
const JSON: Reg = Reg(5);
const USE_LENT: Instr = Instr::StrLen { dst: INT, text: LENT };
const END: Instr = Instr::ReturnVoid {};
const ONE: Instr = Instr::LoadInt { dst: INT, value: 1 };
const TRUE: Instr = Instr::LoadInt { dst: FLAG, value: 1 };
const RELEASE: Instr = Instr::Release { src: TEXT };
const DIVIDE: Instr = Instr::DivInt { dst: INT, a: INT, b: INT };

fn new_text() -> Instr {
    Instr::Concat { dst: TEXT, ints: 1, parts: Regs(vec![INT]) }
}

/// Top-level code with a site, and what it owns, at each of the given instructions. The site of
/// each [`new_text`] owns nothing.
fn module(instrs: &[Instr], sites: &[(usize, &[Reg])]) -> Module {
    let (code, pcs) = assemble(instrs);
    let site = |&(at, owned): &(usize, &[Reg])| Site {
        pc: pcs[at],
        location: Location::default(),
        owned: owned.into(),
        handler: None,
    };
    let joins = (0..).zip(instrs).filter(|(_, instr)| **instr == new_text());
    let mut sites: Vec<_> =
        joins.map(|(at, _)| (at, &[][..])).chain(sites.iter().copied()).collect();
    sites.sort();
    let main = Function {
        name: "main".into(),
        kind: FunctionKind::Main,
        span: Default::default(),
        params: 0,
        result: Type::VOID,
        closure: None,
        lines: Vec::new(),
        registers: vec![
            Type::INT,
            Type::BOOL,
            Type::STR,
            Type::STR,
            Type::array(Type::STR),
            Type::JSON,
        ],
        code,
        sites: sites.iter().map(site).collect(),
        inlined: Vec::new(),
    };
    let globals = vec![Global { name: "text".into(), ty: Type::STR }];
    Module { functions: vec![main], globals, ..Module::default() }
}

#[track_caller]
fn refused(module: Module, reason: &str) {
    let problem = verify(module, &NoBuiltins).expect_err("it must be refused").problem;
    assert!(problem.contains(reason), "{problem}");
}

#[test]
fn sound_code_passes() {
    let code = [ONE, new_text(), DIVIDE, RELEASE, END];
    assert_eq!(verify(module(&code, &[(2, &[TEXT])]), &NoBuiltins).err(), None);
}

#[test]
fn indexes_must_be_in_range() {
    refused(module(&[Instr::LoadInt { dst: Reg(9), value: 0 }, END], &[]), "no r9");
    let load = Instr::LoadConst { dst: INT, constant: ConstId(0) };
    refused(module(&[load, END], &[]), "no such constant");
    let call = Instr::CallBuiltin { dst: INT, builtin: BuiltinId(0), args: Regs::default() };
    refused(module(&[call, END], &[]), "no such built-in");
}

#[test]
fn control_must_stay_in_the_code() {
    refused(module(&[ONE], &[]), "off the end");
    refused(module(&[Instr::Jump { to: Target(1) }], &[]), "no instruction");
    refused(module(&[ONE, Instr::Jump { to: Target(0) }], &[]), "must go to a Loop");
    let mut damaged = module(&[END], &[]);
    damaged.functions[0].code.push(0xff);
    refused(damaged, "not an instruction");
}

#[test]
fn operands_must_have_their_types() {
    refused(module(&[ONE, Instr::StrLen { dst: INT, text: INT }, END], &[]), "not Str");
    refused(module(&[ONE, Instr::Cast { dst: TEXT, src: INT }, END], &[]), "different values");
    refused(module(&[Instr::LoadInt { dst: FLAG, value: 2 }, END], &[]), "register's type");
}

#[test]
fn a_register_must_be_written_on_every_path() {
    let skip = Instr::JumpIf { cond: FLAG, to: Target(3) };
    let negate = Instr::NegInt { dst: INT, a: INT };
    refused(module(&[TRUE, skip, ONE, negate, END], &[]), "r0 may hold nothing");
}

#[test]
fn each_count_is_given_up_once() {
    refused(module(&[ONE, new_text(), END], &[]), "leaks");
    refused(module(&[ONE, new_text(), RELEASE, RELEASE, END], &[]), "may hold nothing");
    let again = Instr::CharToStr { dst: TEXT, key: INT };
    refused(module(&[ONE, new_text(), again, RELEASE, END], &[]), "overwrites");
    let skip = Instr::JumpIf { cond: FLAG, to: Target(5) };
    refused(module(&[ONE, TRUE, new_text(), skip, RELEASE, END], &[]), "one path only");
}

#[test]
fn unwinding_must_release_what_is_owned() {
    let code = [ONE, new_text(), DIVIDE, RELEASE, END];
    refused(module(&code, &[]), "no site");
    refused(module(&code, &[(2, &[])]), "leaks");
    refused(module(&code, &[(2, &[TEXT, TEXT])]), "leaks");
}

const ENDED: &str = "r3 may hold nothing, or a borrow that has ended";

#[test]
fn a_borrow_ends_with_its_keeper() {
    let lend = Instr::Cast { dst: LENT, src: TEXT };
    refused(module(&[ONE, new_text(), lend.clone(), RELEASE, USE_LENT, END], &[]), ENDED);
    let (shift, release) = (Instr::Move { dst: JSON, src: TEXT }, Instr::Release { src: JSON });
    let start = [ONE, new_text(), lend.clone(), shift];
    let ending = |end: &[Instr]| module(&[&start, end].concat(), &[]);
    assert_eq!(verify(ending(&[USE_LENT, release.clone(), END]), &NoBuiltins).err(), None);
    refused(ending(&[release, USE_LENT, END]), ENDED);
    let append = Instr::Append { dst: TEXT, text: TEXT, ints: 0, parts: Regs(vec![LENT]) };
    refused(module(&[ONE, new_text(), lend, append, RELEASE, END], &[(3, &[TEXT])]), ENDED);
}

#[test]
fn a_borrow_ends_when_its_place_is_written() {
    let load = Instr::LoadGlobal { dst: LENT, global: GlobalId(0) };
    let replace = Instr::ReplaceGlobal { src: TEXT, global: GlobalId(0) };
    let writes = [ONE, new_text(), replace];
    refused(
        module(&[std::slice::from_ref(&load), &writes[..], &[USE_LENT, END]].concat(), &[]),
        ENDED,
    );

    let call = Instr::Call { dst: Reg(6), function: crate::FuncId(1), args: Regs::default() };
    let mut caller = module(&[load, call, USE_LENT, END], &[(1, &[])]);
    caller.functions[0].registers.push(Type::VOID);
    let callee = module(&[&writes[..], &[END]].concat(), &[]).functions.remove(0);
    caller.functions.push(Function { kind: FunctionKind::Function, ..callee });
    refused(caller, ENDED);
}

#[test]
fn a_borrowed_element_ends_when_its_array_shrinks() {
    let code = [
        ONE,
        Instr::New { dst: LIST, ty: ConstId(0), items: Regs::default() },
        Instr::ArrayGet { dst: LENT, array: LIST, index: INT },
        Instr::ArrayPop { dst: TEXT, array: LIST },
        USE_LENT,
        END,
    ];
    let constants = vec![Constant::Type(Type::array(Type::STR))];
    refused(Module { constants, ..module(&code, &[(2, &[LIST]), (3, &[LIST])]) }, ENDED);
}

#[test]
fn no_borrow_outlasts_a_yield() {
    let (lend, pause) = (Instr::Cast { dst: LENT, src: TEXT }, Instr::YieldVoid { point: 1 });
    let code = [ONE, new_text(), lend, pause, USE_LENT, RELEASE, END];
    let fiber = module(&code, &[(3, &[TEXT])]).functions.remove(0);
    let mut whole = module(&[END], &[]);
    whole.functions.push(Function { kind: FunctionKind::Fiber, ..fiber });
    refused(whole, ENDED);
}

#[test]
fn only_an_error_leads_to_a_handler() {
    refused(module(&[ONE, Instr::Recover {}, END], &[(1, &[])]), "only an error");
}

#[test]
fn a_json_register_holds_no_date() {
    refused(module(&[ONE, Instr::BoxDate { dst: JSON, src: INT }, END], &[]), "not JSON");
}

#[test]
fn a_module_brings_no_guards_of_its_own() {
    let guard = Instr::Guard { value: TEXT, id: 0 };
    refused(module(&[ONE, new_text(), guard, RELEASE, END], &[]), "only the loader");
}

#[test]
fn an_extension_is_checked_against_what_came_before() {
    let base = verify(module(&[END], &[]), &NoBuiltins).unwrap();
    let extend = |global| {
        let load = Instr::LoadGlobal { dst: LENT, global: GlobalId(global) };
        verify_extension(&base, module(&[load, USE_LENT, END], &[]), &NoBuiltins)
    };
    assert_eq!(extend(1).unwrap().functions.len(), 2);
    assert!(extend(2).unwrap_err().problem.contains("no such global"));
}

#[test]
fn a_whole_program_cannot_be_extended() {
    let mut whole = module(&[END], &[]);
    whole.functions.push(Function { kind: FunctionKind::Function, ..whole.functions[0].clone() });
    let base = verify(whole, &NoBuiltins).unwrap();
    let error = verify_extension(&base, module(&[END], &[]), &NoBuiltins).unwrap_err();
    assert_eq!(error.problem, "it was verified as a whole");
}
