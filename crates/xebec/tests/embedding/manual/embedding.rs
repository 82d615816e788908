use std::time::Duration;
use xebec::{Capability, Capture, Engine, Options, Streams};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut options = Options::default();
    options.max_time = Some(Duration::from_secs(10));
    options.deny = Capability::ALL.to_vec();

    let mut engine = Engine::new(options);
    engine.register("stock.price", |item: &str| match item {
        "rope" => Ok(12),
        _ => Err(format!("no {item} in stock")),
    })?;

    let script = engine.compile("till.xcx", r#"
        i: takings = 0;
        func sell(s: item, i: count -> i) {
            takings += count * stock.price(item);
            >! "sold " + item;
            return takings;
        }
    "#)?;
    let sell = script.function::<(&str, i64), i64>("sell")?;

    let out = Capture::new();
    let mut till = script.start(Streams::new(out.clone(), std::io::stderr()))?;
    assert_eq!(sell.call(&mut till, ("rope", 2))?, 24);
    assert_eq!(sell.call(&mut till, ("tar", 1)).unwrap_err().to_string(),
               "R350: no tar in stock (till.xcx:4:32)");
    assert_eq!(sell.call(&mut till, ("rope", 1))?, 36);
    assert_eq!(out.take(), "sold rope\nsold rope\n");
    Ok(())
}
