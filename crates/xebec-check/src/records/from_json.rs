//! Writes the functions behind `T.fromJson`, one for each struct or enum that is read.
//!
//! Each gives a `result`. An error starts with the path below the value that was given, and each
//! caller puts its own part in front, so reading good JSON builds no paths.

use xebec_bytecode::{FunctionKind, Helper, Owner, Type, TypeKind, Variant};

use crate::checker::{Checker, Frame, Purpose};
use crate::expr::call::Call;
use crate::tree::{Comparison, Expr, ExprKind};
use crate::types::Family;
use crate::types::convert::converts;

/// What [`Helper::JsonKind`] tells apart.
#[derive(Clone, Copy)]
enum Kind {
    Null,
    Bool,
    Int,
    Float,
    Text,
    Array,
    Object,
}

/// A kept JSON value, and the pieces of its path within the function being written.
#[derive(Clone)]
struct Node {
    json: Expr,
    path: Vec<Expr>,
}

impl Node {
    fn text(&self, text: &str) -> Expr {
        Expr::str(text, self.json.span)
    }
}

impl<'a> Checker<'a> {
    /// `T.fromJson(json)`
    pub(super) fn read_json(&mut self, ty: Type, call: Call<'a>) -> Expr {
        let [json] = call.args else { return self.wrong_call(call, call.wrong_count(&[1])) };
        self.refuse_labels(call.args);
        let (span, mut steps) = (call.span, Vec::new());
        let json = self.expr_as(&json.value, Type::JSON);
        let result = self.call_reader(ty, Expr { span, ..json });
        let result = self.keep(result, &mut steps);
        let message = vec![Expr::str(&ty.to_string(), span), result.clone().part(Variant::ERR, 0)];
        let failure =
            Expr::construct(result.ty, Variant::ERR, vec![Expr::joined(message, span)], span);
        Expr::either(result.clone().has_tag(Variant::OK), result, failure).after(steps)
    }

    fn call_reader(&mut self, ty: Type, json: Expr) -> Expr {
        let (result, span) = (Type::result(ty), json.span);
        let id = self.function_for(Purpose::FromJson(ty), |this, id| {
            let frame = Frame::new(FunctionKind::Function, result, span);
            this.fill_function(
                id,
                &format!("{ty}.fromJson"),
                frame,
                &[Type::JSON],
                |this, mut args| {
                    let node = Node { json: args.remove(0), path: Vec::new() };
                    if ty.is_struct() {
                        this.read_struct(ty, &node)
                    } else {
                        this.read_enum(ty, &node)
                    }
                },
            );
        });
        Expr::new(ExprKind::Call(id, vec![json]), result, span)
    }

    fn succeed(&self, ty: Type, tag: u16, parts: Vec<Expr>) -> Expr {
        let Frame { result, span, .. } = self.frame;
        Expr::construct(result, Variant::OK, vec![Expr::construct(ty, tag, parts, span)], span)
            .returned()
    }

    /// Returns an error: the path of `node`, and then `rest`.
    fn give_up(&self, node: &Node, rest: Expr) -> Expr {
        let Frame { result, span, .. } = self.frame;
        let message = Expr::joined(node.path.iter().cloned().chain([rest]).collect(), span);
        Expr::construct(result, Variant::ERR, vec![message], span).returned()
    }

    fn expect(&self, node: &Node, condition: Expr, what: &str) -> Expr {
        Expr::when(
            condition.inverted(node.json.span),
            self.give_up(node, node.text(&format!(": expected {what}"))),
        )
    }

    fn has_kind(&self, node: &Node, kind: Kind) -> Expr {
        self.helper(Helper::JsonKind, vec![node.json.clone()], node.json.span)
            .is(Comparison::Equal, kind as i64)
    }

    fn size_of(&self, node: &Node) -> Expr {
        self.invoke(Owner::Json, "size", vec![node.json.clone()], node.json.span)
    }

    fn has_sized_kind(&self, node: &Node, kind: Kind, size: usize) -> Expr {
        Expr::all(
            vec![self.has_kind(node, kind), self.size_of(node).is(Comparison::Equal, size as i64)],
            node.json.span,
        )
    }

    fn has_member(&self, node: &Node, name: &str) -> Expr {
        self.helper(Helper::JsonHasMember, vec![node.json.clone(), node.text(name)], node.json.span)
    }

    fn member_node(&mut self, node: &Node, key: Expr, steps: &mut Vec<Expr>) -> Node {
        let json =
            self.helper(Helper::JsonMember, vec![node.json.clone(), key.clone()], node.json.span);
        Node {
            json: self.keep(json, steps),
            path: [&node.path[..], &[node.text("."), key]].concat(),
        }
    }

    fn element_node(&mut self, node: &Node, index: Expr, steps: &mut Vec<Expr>) -> Node {
        let json = self.loose_get(node.json.clone(), index.clone(), node.json.span);
        let path = [&node.path[..], &[node.text("["), index, node.text("]")]].concat();
        Node { json: self.keep(json, steps), path }
    }

    fn read_struct(&mut self, ty: Type, node: &Node) -> Expr {
        let span = node.json.span;
        let mut steps = vec![self.expect(node, self.has_kind(node, Kind::Object), "an object")];
        let mut parts = Vec::new();
        for (position, field) in ty.variants()[0].fields.iter().enumerate() {
            let mut reading = Vec::new();
            let member = self.member_node(node, node.text(&field.name), &mut reading);
            let given = self.read(field.ty, &member, &mut reading).after(reading);
            let is_given = self.has_member(node, &field.name);
            let value = match self.initialiser(ty, position, span) {
                Some(initialiser) => Expr::either(is_given, given, initialiser),
                None => given.after(vec![Expr::when(
                    is_given.inverted(span),
                    self.give_up(&member, node.text(": missing")),
                )]),
            };
            parts.push(self.keep(value, &mut steps));
        }
        self.succeed(ty, 0, parts).after(steps)
    }

    /// Reads an enum or a result.
    fn read_enum(&mut self, ty: Type, node: &Node) -> Expr {
        let span = node.json.span;
        let name = self.convert(node.json.clone(), Type::STR);
        let (mut by_name, mut by_member) = (Vec::new(), Vec::new());
        let name = self.keep(name, &mut by_name);
        for variant in ty.variants() {
            let key = node.text(&variant.name);
            if variant.fields.is_empty() {
                let is_named = name.clone().compared(Comparison::Equal, key, span);
                by_name.push(Expr::when(is_named, self.succeed(ty, variant.tag, Vec::new())));
            } else {
                let mut steps = Vec::new();
                let list = self.member_node(node, key, &mut steps);
                let parts = self.read_parts(variant, &list, &mut steps);
                by_member.push(Expr::when(
                    self.has_member(node, &variant.name),
                    self.succeed(ty, variant.tag, parts).after(steps),
                ));
            }
        }
        self.give_up(node, node.text(&format!(": expected a variant of {ty}"))).after(vec![
            Expr::when(self.has_kind(node, Kind::Text), Expr::statements(by_name, span)),
            Expr::when(
                self.has_sized_kind(node, Kind::Object, 1),
                Expr::statements(by_member, span),
            ),
        ])
    }

    fn read_parts(&mut self, variant: &Variant, node: &Node, steps: &mut Vec<Expr>) -> Vec<Expr> {
        let count = variant.fields.len();
        steps.push(self.expect(
            node,
            self.has_sized_kind(node, Kind::Array, count),
            &format!("an array of {count}"),
        ));
        let parts = (0..).zip(&variant.fields).map(|(index, field)| {
            let element = self.element_node(node, Expr::int(index, node.json.span), steps);
            let part = self.read(field.ty, &element, steps);
            self.keep(part, steps)
        });
        parts.collect()
    }

    /// The value of type `ty` in `node`, once `steps` have found that it holds one.
    fn read(&mut self, ty: Type, node: &Node, steps: &mut Vec<Expr>) -> Expr {
        let span = node.json.span;
        let (kinds, what): (&[Kind], _) = match *ty.kind() {
            TypeKind::Bool => (&[Kind::Bool], "true or false"),
            TypeKind::Int => (&[Kind::Int], "an int"),
            TypeKind::Float => (&[Kind::Int, Kind::Float], "a number"),
            TypeKind::Str => (&[Kind::Text], "a string"),
            TypeKind::Json => return node.json.clone(),
            TypeKind::Error => return Expr::error(span),
            TypeKind::Array(element) | TypeKind::Set(element) => {
                let array = self.read_array(element, node, steps);
                return self.convert(array, ty);
            }
            TypeKind::Map(key, value) => return self.read_map(key, value, node, steps),
            TypeKind::Tuple(_) => {
                return Expr::tuple(self.read_parts(&ty.variants()[0], node, steps), span);
            }
            TypeKind::Option(payload) => {
                let mut reading = Vec::new();
                let payload = self.read(payload, node, &mut reading);
                let some = Expr::construct(ty, Variant::SOME, vec![payload], span).after(reading);
                return Expr::either(
                    self.has_kind(node, Kind::Null),
                    Expr::default_of(ty, span),
                    some,
                );
            }
            TypeKind::Nominal(_) | TypeKind::Result(_) => {
                let result = self.call_reader(ty, node.json.clone());
                let result = self.keep(result, steps);
                let failure = self.give_up(node, result.clone().part(Variant::ERR, 0));
                steps.push(Expr::when(result.clone().has_tag(Variant::ERR), failure));
                return result.part(Variant::OK, 0);
            }
            _ => return self.read_converted(ty, node, steps),
        };
        let fits = Expr::any(kinds.iter().map(|&kind| self.has_kind(node, kind)).collect(), span);
        steps.push(self.expect(node, fits, what));
        self.convert(node.json.clone(), ty)
    }

    /// Reads by the implicit conversion from JSON, if `ty` has one. Null is never a value.
    fn read_converted(&mut self, ty: Type, node: &Node, steps: &mut Vec<Expr>) -> Expr {
        let span = node.json.span;
        if !converts(Type::JSON, ty) {
            steps.push(self.give_up(node, node.text(&format!(": JSON can't hold a {ty}"))));
            return Expr::default_of(ty, span);
        }
        let result = self.convert(node.json.clone(), ty).caught(span);
        let result = self.keep(result, steps);
        let fits = vec![
            self.has_kind(node, Kind::Null).inverted(span),
            result.clone().has_tag(Variant::OK),
        ];
        steps.push(self.expect(node, Expr::all(fits, span), &format!("a value of type {ty}")));
        result.part(Variant::OK, 0)
    }

    fn read_array(&mut self, element: Type, node: &Node, steps: &mut Vec<Expr>) -> Expr {
        steps.push(self.expect(node, self.has_kind(node, Kind::Array), "an array"));
        let mut turns = self.turns_below(self.size_of(node));
        let item = self.element_node(node, turns.item.clone(), &mut turns.start);
        let item = self.read(element, &item, &mut turns.start);
        self.gather(turns, item)
    }

    fn read_map(&mut self, key: Type, value: Type, node: &Node, steps: &mut Vec<Expr>) -> Expr {
        let span = node.json.span;
        steps.push(self.expect(node, self.has_kind(node, Kind::Object), "an object"));
        let map = self.keep(Expr::default_of(Type::map(key, value), span), steps);
        let mut turns = self.turns(self.invoke(Owner::Json, "keys", vec![node.json.clone()], span));
        let member = self.member_node(node, turns.item.clone(), &mut turns.start);
        let key = if key == Type::STR {
            turns.item.clone()
        } else {
            let name =
                Node { json: self.convert(turns.item.clone(), Type::JSON), ..member.clone() };
            self.read_converted(key, &name, &mut turns.start)
        };
        let value = self.read(value, &member, &mut turns.start);
        steps.push(turns.run(self.invoke(
            Owner::Map,
            "insert",
            vec![map.clone(), key, value],
            span,
        )));
        map
    }
}
