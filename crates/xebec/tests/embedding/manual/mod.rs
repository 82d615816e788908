//! The Rust examples of the manual, each of which is also a file here, compile and run.

macro_rules! examples {
    ($($name:ident: $file:literal in $page:literal;)*) => {$(
        #[test]
        fn $name() {
            mod example {
                include!($file);

                pub fn run() {
                    main().unwrap();
                }
            }
            let page = include_str!(concat!("../../../../../", $page));
            let block = concat!("```rust\n", include_str!($file), "```");
            assert!(page.contains(block), "{} and {} differ", $page, $file);
            example::run();
        }
    )*};
}

examples! {
    readme: "readme.rs" in "README.md";
    embedding: "embedding.rs" in "docs/embedding.md";
}
