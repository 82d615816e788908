use xebec::{Engine, Streams};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut engine = Engine::default();
    engine.register("shout", |text: &str| text.to_uppercase())?;
    let source = r#"func greet(s: name -> s) { return "Hello, " + shout(name); }"#;
    let mut instance = engine.compile("greet.xcx", source)?.start(Streams::standard())?;
    let greeting: String = instance.call("greet", ("world",))?;
    assert_eq!(greeting, "Hello, WORLD");
    Ok(())
}
