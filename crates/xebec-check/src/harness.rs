//! Turns a checked program into one that runs any one of its tests.
//!
//! ```text
//! the top-level code, less `serve`
//! chosen = ChosenTest()
//! if chosen == 0 { if test_0() { TestEnded() } } else if chosen == 1 { … }
//! what the top-level code deferred
//! ```
//!
//! Each test is made to return true. A call in top-level code that fails gives false.

use xebec_bytecode::{FuncId, Helper, Library, Owner, Type};
use xebec_syntax::{FileId, Span};

use crate::builtins::Builtins;
use crate::tree::{Comparison, Expr, ExprKind, Function, LocalId, Program, Variable, VariableInfo};

/// Only the tests written in `file` can be chosen, by their position among those.
pub fn harness_tests(program: &mut Program, file: FileId, library: &dyn Library) {
    let builtins = Builtins::new(library);
    let call = |helper, span| Expr::builtin(builtins.helper(helper), Vec::new(), span);
    let main = &mut program.functions[0];
    let (span, chosen) = (main.span, Variable::Local(LocalId(main.locals.len() as u32)));
    main.locals.push(VariableInfo { name: "(test)".into(), ty: Type::INT, shared: false });
    skip_serving(&mut main.body, &builtins);

    let mut arms = Vec::new();
    for &(_, id) in &program.tests {
        let test = &mut program.functions[id.index()];
        if test.span.file == file {
            return_true(test);
            let number = arms.len() as i64;
            let is_chosen = Expr::get(chosen, Type::INT, span).is(Comparison::Equal, number);
            let ended = call(Helper::TestEnded, test.span);
            arms.push((is_chosen, Expr::when(call_of(id, test.span), ended)));
        }
    }
    if !arms.is_empty() {
        let choice = Expr::declare(chosen, call(Helper::ChosenTest, span));
        let run = Expr::void(ExprKind::If { arms, otherwise: None }, span).after(vec![choice]);
        append(&mut program.functions[0].body, run);
    }
    #[cfg(debug_assertions)]
    crate::validate::program(program, library);
}

fn call_of(test: FuncId, span: Span) -> Expr {
    Expr::new(ExprKind::Call(test, Vec::new()), Type::BOOL, span)
}

/// Removes each `serve`, and with it the code of its settings, which is a block of the same span.
fn skip_serving(top_level: &mut Expr, builtins: &Builtins) {
    let Some(serve) = builtins.owned_by(Owner::Runtime(Helper::Serve)).next() else { return };
    let mut place = None;
    top_level.rewrite(&mut |expr| {
        if matches!(expr.kind, ExprKind::Builtin(id, _) if id == serve.id) {
            place = Some(expr.span);
        }
        if place == Some(expr.span) && expr.ty == Type::VOID {
            *expr = Expr::statements(Vec::new(), expr.span);
        }
    });
}

fn return_true(test: &mut Function) {
    let finished = Expr::bool(true, test.span).returned();
    test.body.rewrite(&mut |expr| match &mut expr.kind {
        ExprKind::Return(_) => *expr = finished.clone(),
        ExprKind::Become(call) => *expr = finished.clone().after(vec![call.take()]),
        _ => {}
    });
    test.body = finished.after(vec![test.body.take()]);
    test.result = Type::BOOL;
}

/// Adds `step` to the top-level `code`, before whatever that has deferred.
fn append(code: &mut Expr, step: Expr) {
    match &mut code.kind {
        ExprKind::Deferring { body, .. } => append(body, step),
        ExprKind::Block(steps) if steps.last().is_some_and(is_open) => {
            let last = steps.len() - 1;
            append(&mut steps[last], step)
        }
        _ => *code = step.after(vec![code.take()]),
    }
}

/// Whether later top-level statements would be part of this one. The list of them has no span.
fn is_open(step: &Expr) -> bool {
    matches!(step.kind, ExprKind::Deferring { .. }) || step.span == Span::default()
}
