//! The command line of the differential tester. `docs/testing.md` describes it.

#![forbid(unsafe_code)]

use std::error::Error;
use std::process::ExitCode;
use std::time::{Duration, Instant};
use std::{env, fs};

use xebec_differential::{Failure, Verdict, Worker, generate, serve, shrink};

const USAGE: &str = "\
usage: xebec-differential run [--from SEED] [--count N] [--seconds N] [--failures N]
       xebec-differential show SEED
       xebec-differential check FILE...";

/// After this long, a failing program is shown as small as it has become.
const SHRINKING_TIME: Duration = Duration::from_secs(120);

/// Whether all went well.
type Outcome = Result<bool, Box<dyn Error>>;

fn main() -> ExitCode {
    let args: Vec<String> = env::args().skip(1).collect();
    match dispatch(&args.iter().map(String::as_str).collect::<Vec<_>>()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
    }
}

fn dispatch(args: &[&str]) -> Outcome {
    match args {
        ["run", options @ ..] => return run(&Limits::parse(options)?),
        ["check", files @ ..] if !files.is_empty() => return check_files(files),
        ["show", seed] => print!("{}", generate(number(seed)?)),
        ["worker"] => serve()?,
        _ => return Err(USAGE.into()),
    }
    Ok(true)
}

fn number(text: &str) -> Result<u64, String> {
    text.parse().map_err(|_| format!("`{text}` is not a whole number\n{USAGE}"))
}

/// A run ends at the first limit that it meets.
struct Limits {
    from: u64,
    count: u64,
    seconds: u64,
    failures: u64,
}

impl Limits {
    fn parse(options: &[&str]) -> Result<Limits, String> {
        let mut limits = Limits { from: 0, count: u64::MAX, seconds: u64::MAX, failures: 1 };
        for option in options.chunks(2) {
            match option {
                ["--from", value] => limits.from = number(value)?,
                ["--count", value] => limits.count = number(value)?,
                ["--seconds", value] => limits.seconds = number(value)?,
                ["--failures", value] => limits.failures = number(value)?,
                _ => return Err(format!("can't understand `{}`\n{USAGE}", option.join(" "))),
            }
        }
        Ok(limits)
    }
}

fn run(limits: &Limits) -> Outcome {
    let (mut worker, started) = (Worker::new(env::current_exe()?), Instant::now());
    let (mut programs, mut too_long, mut failures) = (0, 0, 0);
    for seed in limits.from..limits.from.saturating_add(limits.count) {
        if failures >= limits.failures || started.elapsed().as_secs() >= limits.seconds {
            break;
        }
        let source = generate(seed);
        let verdict = worker.check(&source)?;
        programs += 1;
        match verdict {
            Verdict::Agreed => {}
            Verdict::TooLong => too_long += 1,
            verdict => {
                failures += 1;
                report(&mut worker, &format!("seed {seed}"), &source, &verdict);
            }
        }
        if programs % 5000 == 0 {
            eprintln!("{programs} programs so far, in {:.0?}", started.elapsed());
        }
    }
    let seconds = started.elapsed().as_secs_f64();
    println!(
        "{programs} programs from seed {} in {seconds:.1} s ({:.0} a second): \
         {failures} failed, {too_long} skipped as too long",
        limits.from,
        f64::from(programs) / seconds
    );
    Ok(failures == 0)
}

fn check_files(files: &[&str]) -> Outcome {
    let (mut worker, mut all_agreed) = (Worker::new(env::current_exe()?), true);
    for file in files {
        let source = fs::read_to_string(file).map_err(|why| format!("can't read {file}: {why}"))?;
        let verdict = worker.check(&source)?;
        report(&mut worker, file, &source, &verdict);
        all_agreed &= verdict == Verdict::Agreed;
    }
    Ok(all_agreed)
}

fn report(worker: &mut Worker, name: &str, source: &str, verdict: &Verdict) {
    match verdict {
        Verdict::Agreed => println!("{name}: the engines agree with the oracle"),
        Verdict::TooLong => println!("{name}: it runs too long for the oracle"),
        Verdict::Invalid(reason) => println!("{name}: it doesn't compile\n{reason}\n"),
        Verdict::Failed(failure) => {
            println!("{name}: {}", failure.kind);
            let (small, Failure { detail, .. }) = shrunk(worker, source, failure);
            let (before, after) = (source.lines().count(), small.lines().count());
            println!("{detail}\nshrunk from {before} lines to {after}:\n{small}");
        }
    }
}

fn shrunk(worker: &mut Worker, source: &str, failure: &Failure) -> (String, Failure) {
    let (started, mut latest) = (Instant::now(), failure.clone());
    let small = shrink(source, |candidate| {
        match (started.elapsed() < SHRINKING_TIME).then(|| worker.check(candidate)) {
            Some(Ok(Verdict::Failed(again))) if again.kind == failure.kind => latest = again,
            _ => return false,
        }
        true
    });
    (small, latest)
}
