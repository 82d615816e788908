//! The cases in Lua, on LuaJIT through mlua's safe API.

use mlua::{BorrowedStr, Function, Lua, LuaSerdeExt};

use crate::{Case, ITEMS, NAME, Order, Workload, each, order};

const SOURCE: &str = r#"
    local host_add, host_length, host_relay = ...

    function add(a, b) return a + b end
    function greet(name) return "Hello, " .. name end
    function total(items)
        local sum = 0
        for n = 1, #items do sum = sum + items[n] end
        return sum
    end
    function reorder(order) order.count = order.count + 1; return order end

    function adds(calls, name)
        local sum = 0
        for n = 1, calls do sum = host_add(sum, n) end
        return sum
    end
    function lengths(calls, name)
        local sum = 0
        for n = 1, calls do sum = sum + host_length(name) end
        return sum
    end
    function relays(calls, name)
        local sum = 0
        for n = 1, calls do sum = host_relay(sum, n) end
        return sum
    end
"#;

pub fn workload(case: Case) -> Workload {
    // A function works only while its `Lua` lives.
    let lua: &Lua = Box::leak(Box::default());
    let globals = lua.globals();
    let handle = std::rc::Rc::new(std::cell::OnceCell::<Function>::new());
    let kept = handle.clone();
    let host = (
        lua.create_function(|_, (a, b): (i64, i64)| Ok(a + b)).unwrap(),
        lua.create_function(|_, text: BorrowedStr| Ok(text.len())).unwrap(),
        lua.create_function(move |_, pair: (i64, i64)| kept.get().unwrap().call::<i64>(pair))
            .unwrap(),
    );
    lua.load(SOURCE).call::<()>(host).unwrap();

    let function = |name: &str| globals.get::<Function>(name).unwrap();
    let add = handle.get_or_init(|| function("add")).clone();
    let looping = match case {
        Case::Add => return each(move |sum, n| add.call((sum, n)).unwrap()),
        Case::AddByName => {
            return each(move |sum, n| {
                globals.get::<Function>("add").unwrap().call((sum, n)).unwrap()
            });
        }
        Case::Greet => {
            let greet = function("greet");
            return each(move |sum, _| sum + greet.call::<String>(NAME).unwrap().len() as i64);
        }
        Case::Total => {
            let (total, items) = (function("total"), (0..ITEMS).collect::<Vec<i64>>());
            return each(move |sum, _| sum + total.call::<i64>(&items[..]).unwrap());
        }
        Case::Reorder => {
            let (reorder, order) = (function("reorder"), order());
            return each(move |sum, _| {
                let changed = reorder.call(lua.to_value(&order).unwrap()).unwrap();
                sum + lua.from_value::<Order>(changed).unwrap().count
            });
        }
        Case::HostAdd => function("adds"),
        Case::HostLength => function("lengths"),
        Case::Relay => function("relays"),
    };
    Box::new(move |calls| looping.call((calls, NAME)).unwrap())
}
