//! The cases in XCX.

use xebec::{Caller, Engine, Function, JitMode, Json, Options, Streams};

use crate::{Case, ITEMS, NAME, Order, Workload, each, order};

const SOURCE: &str = r#"
    func add(i: a, i: b -> i) { return a + b; }
    func greet(s: name -> s) { return "Hello, " + name; }
    func total(array:i: items -> i) {
        i: sum = 0;
        for item in items do sum += item; end
        return sum;
    }
    func reorder(json: order -> json) { order.set("count", i(order.count) + 1); return order; }

    func adds(i: calls, s: name -> i) {
        i: sum = 0;
        for n in 1 to calls do sum = host_add(sum, n); end
        return sum;
    }
    func lengths(i: calls, s: name -> i) {
        i: sum = 0;
        for n in 1 to calls do sum += host_length(name); end
        return sum;
    }
    func relays(i: calls, s: name -> i) {
        i: sum = 0;
        for n in 1 to calls do sum = host_relay(sum, n); end
        return sum;
    }
"#;

type Add = Function<(i64, i64), i64>;

pub fn compiled(case: Case) -> Workload {
    workload(case, JitMode::Auto)
}

pub fn interpreted(case: Case) -> Workload {
    workload(case, JitMode::Off)
}

fn workload(case: Case, jit: JitMode) -> Workload {
    let mut options = Options::default();
    options.jit = jit;
    let mut engine = Engine::new(options);
    let handle = std::sync::Arc::new(std::sync::OnceLock::<Add>::new());
    let kept = handle.clone();
    let relay = move |caller: &mut Caller, a: i64, b: i64| kept.get().unwrap().call(caller, (a, b));
    engine.register("host_add", |a: i64, b: i64| a + b).unwrap();
    engine.register("host_length", |text: &str| text.len()).unwrap();
    engine.register("host_relay", relay).unwrap();

    let script = engine.compile("bench.xcx", SOURCE).unwrap();
    let add = handle.get_or_init(|| script.function("add").unwrap()).clone();
    let mut instance = script.start(Streams::standard()).unwrap();
    let name = match case {
        Case::Add => return each(move |sum, n| add.call(&mut instance, (sum, n)).unwrap()),
        Case::AddByName => return each(move |sum, n| instance.call("add", (sum, n)).unwrap()),
        Case::Greet => {
            let greet = script.function::<(&str,), String>("greet").unwrap();
            return each(move |sum, _| {
                sum + greet.call(&mut instance, (NAME,)).unwrap().len() as i64
            });
        }
        Case::Total => {
            let total = script.function::<(&[i64],), i64>("total").unwrap();
            let items: Vec<i64> = (0..ITEMS).collect();
            return each(move |sum, _| sum + total.call(&mut instance, (&items,)).unwrap());
        }
        Case::Reorder => {
            let reorder = script.function::<(Json<&Order>,), Json<Order>>("reorder").unwrap();
            let order = order();
            return each(move |sum, _| {
                sum + reorder.call(&mut instance, (Json(&order),)).unwrap().0.count
            });
        }
        Case::HostAdd => "adds",
        Case::HostLength => "lengths",
        Case::Relay => "relays",
    };
    Box::new(move |calls| instance.call(name, (calls, NAME)).unwrap())
}
