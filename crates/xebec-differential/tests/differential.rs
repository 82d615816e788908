//! A fixed sample of seeds, and the tester's own parts.

use xebec_differential::{Verdict, Worker, check, generate, shrink};

const SEEDS: u64 = 60;

#[test]
fn the_engines_agree_with_the_oracle() {
    let mut worker = Worker::new(env!("CARGO_BIN_EXE_xebec-differential"));
    let mut agreed = 0;
    for seed in 0..SEEDS {
        match worker.check(&generate(seed)).unwrap() {
            Verdict::Agreed => agreed += 1,
            verdict => assert_eq!(verdict, Verdict::TooLong, "seed {seed}"),
        }
    }
    assert!(agreed >= SEEDS * 9 / 10, "only {agreed} programs were short enough");
}

#[test]
fn a_seed_decides_its_program() {
    assert_eq!(generate(7), generate(7));
    assert_ne!(
        generate(7).lines().skip(1).collect::<String>(),
        generate(8).lines().skip(1).collect::<String>()
    );
}

#[test]
fn only_valid_programs_that_end_are_run() {
    assert_eq!(check("while (true) do end"), Verdict::TooLong);
    assert!(matches!(check(">! missing;"), Verdict::Invalid(why) if why.contains("S101")));
}

#[test]
fn shrinking_removes_lines_blocks_and_operands() {
    let source = "i: v1 = 3;\nif (v1 > 2) then\n  >! 1;\n  >! (4 + (v1 / 0));\nend\n>! 2;\n";
    let small = shrink(source, |it| it.contains("v1 / 0") && check(it) == Verdict::Agreed);
    assert_eq!(small, "i: v1 = 3;\n>! (v1 / 0);\n");
}
