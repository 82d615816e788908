//! Expressions and simple statements.

use std::rc::Rc;

use xebec_bytecode::{Helper, Type, Variant};
use xebec_check::tree::{Conversion, Expr, ExprKind, LocalId, Variable};
use xebec_heap::{Array, Dyn, Map, Operand, Raise, Record, Set, Str, View};

use super::scalars::{self, integer, integer_of_type};
use super::{Evaluated, Frame, Jump, Place};

impl Frame<'_> {
    pub(super) fn eval(&mut self, expr: &Expr) -> Evaluated {
        self.world.spend(1)?;
        match &expr.kind {
            ExprKind::Int(value) => Ok(integer_of_type(*value, expr.ty)),
            ExprKind::Float(value) => Ok(Dyn::float(*value)),
            ExprKind::Bool(value) => Ok(Dyn::bool(*value)),
            ExprKind::Str(text) => Ok(Str::new(text).into()),
            ExprKind::Default => Ok(self.world.default(expr.ty)),
            ExprKind::Get(variable) => Ok(self.place(*variable).borrow().clone()),
            ExprKind::Elements(elements) => self.elements(elements, expr.ty),
            ExprKind::Entries(entries) => self.entries(entries, expr.ty),
            ExprKind::Closure(function, captured) => Ok(self.closure(*function, captured, expr.ty)),
            ExprKind::Construct(..) | ExprKind::Tag(_) | ExprKind::Part { .. } => self.record(expr),
            ExprKind::Negate(_)
            | ExprKind::Not(_)
            | ExprKind::Arithmetic(..)
            | ExprKind::Compare(..)
            | ExprKind::And(_)
            | ExprKind::Or(_) => self.operation(expr),
            ExprKind::Concat(parts) => self.concat(parts),
            ExprKind::Convert(conversion, operand) => self.convert(*conversion, operand, expr),
            ExprKind::Call(..) | ExprKind::CallValue(..) => self.call(expr),
            ExprKind::Builtin(id, args) => self.builtin(*id, args, expr),
            ExprKind::Catch(operand) => self.catch(operand, expr.ty),
            ExprKind::Deferring { body, deferred } => self.deferring(body, deferred),
            ExprKind::Block(items) => items.iter().try_fold(Dyn::NULL, |_, item| self.eval(item)),
            ExprKind::If { arms, otherwise } => self.choose(arms, otherwise.as_deref(), expr.ty),
            _ => self.statement(expr).map(|()| Dyn::NULL),
        }
    }

    pub(super) fn eval_all(&mut self, exprs: &[Expr]) -> Evaluated<Vec<Dyn>> {
        exprs.iter().map(|expr| self.eval(expr)).collect()
    }

    fn eval_optional(&mut self, expr: Option<&Expr>) -> Evaluated<Option<Dyn>> {
        expr.map(|expr| self.eval(expr)).transpose()
    }

    pub(super) fn holds(&mut self, condition: &Expr) -> Evaluated<bool> {
        Ok(self.eval(condition)?.as_bool().expect("a condition is a bool"))
    }

    pub(super) fn place(&self, variable: Variable) -> &Place {
        match variable {
            Variable::Global(global) => &self.world.globals[global.index()],
            Variable::Local(LocalId(local)) => {
                self.locals[local as usize].as_ref().expect("a local is declared before its use")
            }
        }
    }

    /// Makes a new variable, which no closure has captured yet.
    pub(super) fn bind(&mut self, LocalId(local): LocalId, value: Dyn) {
        self.locals[local as usize] = Some(Rc::new(value.into()));
    }

    fn statement(&mut self, statement: &Expr) -> Evaluated<()> {
        match &statement.kind {
            ExprKind::Declare(Variable::Local(local), value) => {
                let value = self.eval(value)?;
                self.bind(*local, value);
            }
            ExprKind::Declare(variable, value) | ExprKind::Assign(variable, value) => {
                let value = self.eval(value)?;
                match *variable {
                    // Its declaration stands in a part of a condition that was skipped.
                    Variable::Local(local) if self.locals[local.0 as usize].is_none() => {
                        self.bind(local, value);
                    }
                    variable => drop(self.place(variable).replace(value)),
                }
            }
            ExprKind::Reserve(local) => {
                self.bind(*local, self.world.default(self.function.locals[local.0 as usize].ty));
            }
            ExprKind::SetField { of, field, value } => {
                let (of, value) = (self.eval(of)?, self.eval(value)?);
                assert!(as_record(&of).set(*field as usize, value), "the field can be assigned");
            }
            ExprKind::Labelled(id, body) => self.labelled(*id, body)?,
            ExprKind::Loop(repeated) => self.repeat(repeated, statement.span)?,
            ExprKind::Break(id) => return Err(Jump::Break(*id)),
            ExprKind::Continue(id) => return Err(Jump::Continue(*id)),
            ExprKind::Return(value) => {
                return Err(Jump::Return(self.eval_optional(value.as_deref())?));
            }
            ExprKind::Become(call) => return Err(Jump::Become(self.prepare(call)?)),
            ExprKind::Yield(value) => {
                let value = self.eval_optional(value.as_deref())?;
                self.suspend(value)?;
            }
            other => unreachable!("{other:?} is no statement"),
        }
        Ok(())
    }

    fn elements(&mut self, elements: &[Expr], ty: Type) -> Evaluated {
        let elements = self.eval_all(elements)?;
        if ty.key().is_none() {
            let array = Array::new(ty);
            elements.into_iter().for_each(|element| array.push(element));
            return Ok(array.into());
        }
        let set = Set::new(ty);
        for element in &elements {
            set.add(element);
        }
        Ok(set.into())
    }

    fn entries(&mut self, entries: &[(Expr, Expr)], ty: Type) -> Evaluated {
        let map = Map::new(ty);
        for (key, value) in entries {
            map.insert(&self.eval(key)?, self.eval(value)?);
        }
        Ok(map.into())
    }

    fn record(&mut self, expr: &Expr) -> Evaluated {
        Ok(match &expr.kind {
            ExprKind::Construct(tag, fields) => {
                Record::new(expr.ty, *tag, self.eval_all(fields)?).into()
            }
            ExprKind::Tag(of) => Dyn::int(as_record(&self.eval(of)?).tag().into()),
            ExprKind::Part { of, tag, field } => {
                let of = self.eval(of)?;
                assert_eq!(as_record(&of).tag(), *tag, "the variant was tested");
                as_record(&of).get(*field as usize).expect("the variant has the field")
            }
            other => unreachable!("{other:?} is not about a record"),
        })
    }

    fn concat(&mut self, parts: &[Expr]) -> Evaluated {
        let mut joined = Vec::new();
        for part in self.eval_all(parts)? {
            match part.view() {
                View::Str(text) => joined.extend_from_slice(text.as_bytes()),
                _ => joined.extend(integer(&part).to_string().bytes()),
            }
        }
        self.world.spend(joined.len() / 8)?;
        Ok(Str::new(&joined).into())
    }

    fn convert(&mut self, conversion: Conversion, operand: &Expr, whole: &Expr) -> Evaluated {
        let (value, ty) = (self.eval(operand)?, whole.ty);
        Ok(match conversion {
            Conversion::IntToFloat => Dyn::float(integer(&value) as f64),
            Conversion::FloatToInt => Dyn::int(scalars::float(&value) as i64),
            Conversion::Retype if ty == Type::INT || ty == Type::DATE => {
                integer_of_type(integer(&value), ty)
            }
            Conversion::Retype | Conversion::Box => value,
            Conversion::Unbox => {
                let operands = [Operand::Value(value), Operand::Type(ty)];
                let converted = self.world.helper(Helper::Convert, &operands);
                converted.map_err(|raise| Jump::raise(raise, whole.span))?
            }
        })
    }

    fn choose(&mut self, arms: &[(Expr, Expr)], otherwise: Option<&Expr>, ty: Type) -> Evaluated {
        for (condition, body) in arms {
            if self.holds(condition)? {
                return self.eval(body);
            }
        }
        Ok(self.eval_optional(otherwise)?.unwrap_or_else(|| self.world.default(ty)))
    }

    fn catch(&mut self, operand: &Expr, ty: Type) -> Evaluated {
        self.catches += 1;
        let outcome = self.eval(operand);
        self.catches -= 1;
        let (tag, payload) = match outcome {
            Ok(_) if operand.ty == Type::VOID => (Variant::OK, Dyn::bool(true)),
            Ok(value) => (Variant::OK, value),
            Err(Jump::Error(Raise::Halt(message), _)) => (Variant::ERR, message.into()),
            Err(Jump::Error(Raise::Fault { code, message }, _)) => {
                (Variant::ERR, format!("R{code}: {message}").into())
            }
            Err(jump) => return Err(jump),
        };
        Ok(Record::new(ty, tag, [payload]).into())
    }

    fn deferring(&mut self, body: &Expr, deferred: &Expr) -> Evaluated {
        let outcome = self.eval(body);
        if !matches!(outcome, Err(Jump::Fatal(..) | Jump::Abandon)) {
            self.eval(deferred)?;
        }
        outcome
    }
}

pub(super) fn as_record(value: &Dyn) -> &Record {
    Record::from_dyn(value).expect("the value is a record")
}
