//! The cases in Rhai. It has no handle of a function, so every call is by name.

use rhai::serde::{from_dynamic, to_dynamic};
use rhai::{AST, Array, CallFnOptions, Dynamic, Engine, FuncArgs, NativeCallContext, Scope};

use crate::{Case, ITEMS, NAME, Order, Workload, each, order};

const SOURCE: &str = r#"
    fn add(a, b) { a + b }
    fn greet(name) { "Hello, " + name }
    fn total(items) {
        let sum = 0;
        for item in items { sum += item; }
        sum
    }
    fn reorder(order) { order.count += 1; order }

    fn adds(calls, name) {
        let sum = 0;
        for n in 1..=calls { sum = host_add(sum, n); }
        sum
    }
    fn lengths(calls, name) {
        let sum = 0;
        for n in 1..=calls { sum += host_length(name); }
        sum
    }
    fn relays(calls, name) {
        let sum = 0;
        for n in 1..=calls { sum = host_relay(sum, n); }
        sum
    }
"#;

struct Loaded(Engine, AST, Scope<'static>);

impl Loaded {
    fn call<T: Clone + 'static>(&mut self, name: &str, args: impl FuncArgs) -> T {
        let options = CallFnOptions::new().eval_ast(false);
        self.0.call_fn_with_options(options, &mut self.2, &self.1, name, args).unwrap()
    }
}

pub fn workload(case: Case) -> Workload {
    let mut engine = Engine::new();
    engine.register_fn("host_add", |a: i64, b: i64| a + b);
    engine.register_fn("host_length", |text: &str| text.len() as i64);
    engine.register_fn("host_relay", |context: NativeCallContext, a: i64, b: i64| {
        context.call_fn::<i64>("add", (a, b))
    });
    let ast = engine.compile(SOURCE).unwrap();
    let mut script = Loaded(engine, ast, Scope::new());
    let name = match case {
        Case::Add | Case::AddByName => return each(move |sum, n| script.call("add", (sum, n))),
        Case::Greet => {
            return each(move |sum, _| sum + script.call::<String>("greet", (NAME,)).len() as i64);
        }
        Case::Total => {
            let items: Array = (0..ITEMS).map(Dynamic::from).collect();
            return each(move |sum, _| sum + script.call::<i64>("total", (items.clone(),)));
        }
        Case::Reorder => {
            let order = order();
            return each(move |sum, _| {
                let changed: Dynamic = script.call("reorder", (to_dynamic(&order).unwrap(),));
                sum + from_dynamic::<Order>(&changed).unwrap().count
            });
        }
        Case::HostAdd => "adds",
        Case::HostLength => "lengths",
        Case::Relay => "relays",
    };
    Box::new(move |calls| script.call(name, (calls, NAME)))
}
