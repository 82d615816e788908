//! Writes the decisions of a `match` as code.
//!
//! The code of a node never runs off its end: it finishes in a case's body and leaves the match.
//! A node or body with one way in is written in place. One with several follows the rest, behind a
//! labelled block, and whatever leaves that block first stores the parts that it needs.

use foldhash::HashMap;
use xebec_bytecode::Type;
use xebec_syntax::Span;

use super::Case;
use super::decision::{Branch, Decision, Decisions, NodeId, PartId, domain};
use super::pattern::{Keys, Patterns};
use crate::checker::Checker;
use crate::tree::{Comparison, Expr, ExprKind, LocalId, LoopId, Variable};

/// More branches than this are halved by a comparison.
const MAX_CHAIN: usize = 4;

/// Code that has several ways in, and the temporaries through which it gets its values.
struct Join {
    label: LoopId,
    params: Vec<(Variable, Expr)>,
}

impl Join {
    fn enter(&self, values: Vec<Expr>, span: Span) -> Expr {
        let stores =
            self.params.iter().zip(values).map(|((param, _), value)| Expr::assign(*param, value));
        Expr::leave(self.label, span).after(stores.collect())
    }

    fn values(&self) -> Vec<Expr> {
        self.params.iter().map(|(_, read)| read.clone()).collect()
    }
}

struct Emitter<'e, 'a> {
    checker: &'e mut Checker<'a>,
    decisions: &'e Decisions,
    patterns: &'e Patterns,
    cases: Vec<Case>,
    node_joins: HashMap<NodeId, Join>,
    case_joins: HashMap<usize, Join>,
    /// Where each part is, on the way to the code being written.
    parts: HashMap<PartId, Expr>,
    exit: LoopId,
    span: Span,
}

impl Checker<'_> {
    pub(super) fn emit_match(
        &mut self,
        subject: Expr,
        cases: Vec<Case>,
        decisions: &Decisions,
        patterns: &Patterns,
    ) -> Expr {
        let (span, exit, mut steps) = (subject.span, self.new_loop_id(), Vec::new());
        let parts = HashMap::from_iter([(PartId::WHOLE, self.keep(subject, &mut steps))]);
        let (node_joins, case_joins) = Default::default();
        let code = Emitter {
            checker: self,
            decisions,
            patterns,
            cases,
            node_joins,
            case_joins,
            parts,
            exit,
            span,
        }
        .all(&mut steps);
        Expr::labelled(exit, code, span).after(steps)
    }
}

fn declarations(variables: &[LocalId], values: Vec<Expr>) -> Vec<Expr> {
    variables
        .iter()
        .zip(values)
        .map(|(&local, value)| Expr::declare(Variable::Local(local), value))
        .collect()
}

impl Emitter<'_, '_> {
    /// All the code, for which `steps` reserve the temporaries of the joins.
    fn all(mut self, steps: &mut Vec<Expr>) -> Vec<Expr> {
        let Decisions { nodes, entries, parts, .. } = self.decisions;
        let shared_nodes = (0..nodes.len()).rev().filter(|&id| nodes[id].entries > 1);
        let shared_cases = (0..entries.len()).filter(|&case| entries[case] > 1);
        for id in shared_nodes.clone() {
            let join =
                self.join(nodes[id].needs.iter().map(|&part| parts.ty(part)).collect(), steps);
            self.node_joins.insert(id, join);
        }
        for case in shared_cases.clone() {
            let types = self.cases[case]
                .variables
                .iter()
                .map(|&local| self.checker.read_local(local, self.span).ty);
            let join = self.join(types.collect(), steps);
            self.case_joins.insert(case, join);
        }

        let mut code = vec![self.decision(nodes.len() - 1)];
        for id in shared_nodes {
            let join = &self.node_joins[&id];
            self.parts.extend(nodes[id].needs.iter().copied().zip(join.values()));
            code = vec![Expr::labelled(join.label, code, self.span), self.decision(id)];
        }
        for case in shared_cases {
            let join = &self.case_joins[&case];
            code =
                vec![Expr::labelled(join.label, code, self.span), self.body(case, join.values())];
        }
        code
    }

    fn join(&mut self, types: Vec<Type>, steps: &mut Vec<Expr>) -> Join {
        let params =
            types.into_iter().map(|ty| self.checker.reserve(ty, self.span, steps)).collect();
        Join { label: self.checker.new_loop_id(), params }
    }

    fn values(&self, parts: &[PartId]) -> Vec<Expr> {
        parts.iter().map(|part| self.parts[part].clone()).collect()
    }

    fn go_to(&mut self, id: NodeId) -> Expr {
        match self.node_joins.get(&id) {
            Some(join) => join.enter(self.values(&self.decisions.nodes[id].needs), self.span),
            None => self.decision(id),
        }
    }

    fn decision(&mut self, id: NodeId) -> Expr {
        match &self.decisions.nodes[id].decision {
            Decision::Missing => unreachable!("a missing case is an error"),
            Decision::Case { case, variables, otherwise } => {
                self.case(*case, self.values(variables), *otherwise)
            }
            Decision::Split { part, branches, otherwise } => {
                let mut steps = Vec::new();
                let value = self.parts[part].clone();
                let keys = domain(value.ty);
                let key = match value.ty.variants().len() {
                    0 | 1 => value,
                    _ => self.checker.keep(value.tag(), &mut steps),
                };
                steps.push(self.search(*part, &key, branches, keys));
                steps.extend(otherwise.map(|otherwise| self.go_to(otherwise)));
                Expr::statements(steps, self.span)
            }
        }
    }

    fn case(&mut self, case: usize, values: Vec<Expr>, otherwise: Option<NodeId>) -> Expr {
        let guard = self.cases[case].guard.clone().map(|guard| {
            self.checker
                .duplicate(guard.after(declarations(&self.cases[case].variables, values.clone())))
        });
        let body = match self.case_joins.get(&case) {
            Some(join) => join.enter(values, self.span),
            None => self.body(case, values),
        };
        match guard.zip(otherwise) {
            Some((guard, otherwise)) => self.go_to(otherwise).after(vec![Expr::when(guard, body)]),
            None => body,
        }
    }

    fn body(&mut self, case: usize, values: Vec<Expr>) -> Expr {
        let case = &mut self.cases[case];
        let mut steps = declarations(&case.variables, values);
        steps.push(case.body.take());
        Expr::leave(self.exit, self.span).after(steps)
    }

    /// Takes the branch that has `key`, which is known to be within `possible`, if there is one.
    fn search(
        &mut self,
        part: PartId,
        key: &Expr,
        branches: &[Branch],
        mut possible: Keys,
    ) -> Expr {
        if key.ty == Type::INT && branches.len() > MAX_CHAIN {
            let (below, above) = branches.split_at(branches.len() / 2);
            let pivot = above[0].keys.0;
            let below = self.search(part, key, below, (possible.0, pivot - 1));
            let above = self.search(part, key, above, (pivot, possible.1));
            return Expr::either(key.clone().is(Comparison::Less, pivot), below, above);
        }
        let (mut arms, mut otherwise) = (Vec::new(), None);
        for branch in branches {
            let code = self.branch(part, branch);
            if branch.keys == possible {
                otherwise = Some(Box::new(code));
                break;
            }
            arms.push((self.is_within(key, branch.keys, possible), code));
            if branch.keys.0 == possible.0 {
                possible.0 = branch.keys.1 + 1;
            }
        }
        match otherwise {
            Some(only) if arms.is_empty() => *only,
            otherwise => Expr::void(ExprKind::If { arms, otherwise }, self.span),
        }
    }

    fn is_within(&mut self, key: &Expr, (low, high): Keys, possible: Keys) -> Expr {
        let (key, span) = (key.clone(), self.span);
        if key.ty == Type::BOOL {
            return if low == 1 { key } else { key.inverted(span) };
        }
        if key.ty != Type::INT {
            let literal =
                self.checker.convert(self.patterns.literals[low as usize].clone(), key.ty);
            return self.checker.compare(Comparison::Equal, key, literal, span);
        }
        if low == high {
            return key.is(Comparison::Equal, low);
        }
        let from = (low > possible.0).then(|| key.clone().is(Comparison::GreaterOrEqual, low));
        let to = (high < possible.1).then(|| key.is(Comparison::LessOrEqual, high));
        Expr::all(from.into_iter().chain(to).collect(), span)
    }

    fn branch(&mut self, part: PartId, branch: &Branch) -> Expr {
        let mut steps = Vec::new();
        for &(field, inner) in &branch.loads {
            let value = self.parts[&part].clone().part(branch.keys.0 as u16, field);
            self.parts.insert(inner, self.checker.keep(value, &mut steps));
        }
        self.go_to(branch.next).after(steps)
    }
}
