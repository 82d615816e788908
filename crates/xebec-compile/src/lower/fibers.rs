//! Yielding, resuming and closing, and how they meet `catch` and `defer`.

use xebec_bytecode::{Effects, FunctionKind, Instr, Intrinsic, Library, Reg, Resumed, Type};
use xebec_check::tree::{Comparison, Expr, ExprKind, Function, LoopHeader, Program};

use super::regions::Way;
use super::variables::OUTER_CATCHING;
use super::{Lowerer, walk};

/// What the whole program does with fibers.
pub struct Fibers<'a> {
    library: &'a dyn Library,
    /// Whether a call of each function may resume a fiber; last, whether one of a function value may.
    resumes: Vec<bool>,
    /// Whether any fiber has deferred statements, which closing it has to run.
    any_defers: bool,
}

/// How one operation may come to resume a fiber.
enum Resumes {
    Never,
    Itself,
    /// If this entry of [`Fibers::resumes`] does.
    Through(usize),
}

impl<'a> Fibers<'a> {
    /// If the program `may_grow`, it may come to have any fiber and any function value.
    pub fn survey(program: &Program, library: &'a dyn Library, may_grow: bool) -> Fibers<'a> {
        let values = program.functions.len();
        let any_defers = may_grow || program.functions.iter().any(is_deferring_fiber);
        let mut fibers = Fibers { library, resumes: vec![false; values + 1], any_defers };
        let mut callers = vec![Vec::new(); values + 1];
        let mut pending = Vec::from_iter(may_grow.then_some(values));
        for (id, function) in program.functions.iter().enumerate() {
            callers[id].extend(function.captures.is_some().then_some(values));
            walk::descendants([&function.body], |expr| match fibers.classify(expr) {
                Resumes::Never => {}
                Resumes::Itself => pending.push(id),
                Resumes::Through(callee) => callers[callee].push(id),
            });
        }
        while let Some(id) = pending.pop() {
            fibers.resumes[id] = true;
            pending.append(&mut callers[id]);
        }
        fibers
    }

    fn classify(&self, expr: &Expr) -> Resumes {
        let itself = match &expr.kind {
            ExprKind::Call(callee, _) => return Resumes::Through(callee.index()),
            ExprKind::CallValue(..) => return Resumes::Through(self.resumes.len() - 1),
            ExprKind::Loop(repeated) => {
                matches!(repeated.header, LoopHeader::Fiber { .. } | LoopHeader::Yields { .. })
            }
            ExprKind::Builtin(builtin, _) => {
                let signature = self.library.signature(*builtin);
                match signature.intrinsic {
                    Some(Intrinsic::FiberNext | Intrinsic::FiberRun) => true,
                    Some(Intrinsic::FiberClose) => self.any_defers,
                    _ => signature.effects.contains(Effects::CALLS),
                }
            }
            _ => false,
        };
        if itself { Resumes::Itself } else { Resumes::Never }
    }

    pub fn may_resume(&self, code: &Expr) -> bool {
        walk::any(code, |expr| match self.classify(expr) {
            Resumes::Never => false,
            Resumes::Itself => true,
            Resumes::Through(callee) => self.resumes[callee],
        })
    }
}

pub fn is_deferring_fiber(function: &Function) -> bool {
    function.kind == FunctionKind::Fiber
        && walk::any(&function.body, |expr| matches!(expr.kind, ExprKind::Deferring { .. }))
}

impl Lowerer<'_> {
    pub(super) fn start_catching(&mut self) {
        let catching = self.bool(true);
        let outer = self.compute(Type::BOOL, |dst| Instr::SetCatching { dst, catching });
        self.slots[OUTER_CATCHING] = Some(outer);
    }

    /// Puts back what [`Self::start_catching`] replaced, if it is in force. Says whether it was.
    pub(super) fn stop_catching(&mut self) -> bool {
        let Some(catching) = self.slots[OUTER_CATCHING] else { return false };
        self.compute(Type::BOOL, |dst| Instr::SetCatching { dst, catching });
        true
    }

    /// Yield points are numbered when the code is emitted.
    pub(super) fn suspend(&mut self, value: Option<&Expr>) {
        let value = value.map(|value| self.expr(value));
        let parts = value.as_slice();
        self.if_closing(|this| this.go(Way::LastYield { parts: parts.len() }, parts));
        let was_catching = self.stop_catching();
        self.push_yield(value);
        if was_catching {
            self.start_catching();
        }
        self.if_closing(|this| this.return_with(None));
    }

    pub(super) fn push_yield(&mut self, value: Option<Reg>) {
        self.push(match value {
            Some(src) => Instr::Yield { src, point: 0 },
            None => Instr::YieldVoid { point: 0 },
        });
    }

    /// A fiber with deferred statements is closed by letting it `leave` their regions.
    fn if_closing(&mut self, leave: impl FnOnce(&mut Self)) {
        if self.tests_closing {
            let closing = self.compute(Type::BOOL, |dst| Instr::IsClosing { dst });
            self.when(closing, leave);
        }
    }

    pub(super) fn resume(&mut self, fiber: Reg) -> Reg {
        self.compute(Type::INT, |dst| Instr::Resume { dst, fiber })
    }

    pub(super) fn close(&mut self, fiber: Reg) {
        if !self.fibers.any_defers {
            return self.push(Instr::FiberClose { fiber });
        }
        let must_run = self.compute(Type::BOOL, |dst| Instr::RequestClose { dst, fiber });
        self.when(must_run, |this| {
            this.resume(fiber);
        });
    }

    pub(super) fn fiber_intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        fiber: Reg,
        ty: Type,
    ) -> Option<Reg> {
        Some(match intrinsic {
            Intrinsic::FiberNext => self.next_item(fiber, ty),
            Intrinsic::FiberRun => {
                let outcome = self.resume(fiber);
                self.report_if_finished(outcome);
                self.compare_with(Comparison::Equal, outcome, Resumed::Yielded as i64)
            }
            Intrinsic::FiberIsDone => self.compute(ty, |dst| Instr::FiberIsDone { dst, fiber }),
            Intrinsic::FiberClose => {
                self.close(fiber);
                self.bool(true)
            }
            _ => return None,
        })
    }

    fn next_item(&mut self, fiber: Reg, ty: Type) -> Reg {
        let empty = self.plain_label();
        let join = self.result_label(&empty.slots, ty);
        let outcome = self.resume(fiber);
        let delivered = self.compare_with(Comparison::Less, outcome, Resumed::Ended as i64);
        self.require(delivered, &empty);
        let item = self.compute(ty, |dst| Instr::Delivered { dst, fiber });
        self.deliver(&join, ty, item);
        self.enter(&empty);
        self.report_if_finished(outcome);
        let nothing = self.void();
        self.deliver(&join, ty, nothing);
        self.arrive(&join, ty)
    }

    fn report_if_finished(&mut self, outcome: Reg) {
        let finished = self.compare_with(Comparison::Equal, outcome, Resumed::AlreadyDone as i64);
        self.when(finished, |this| this.push(Instr::ReportFinished {}));
    }
}
