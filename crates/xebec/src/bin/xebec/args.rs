//! The command line.
//!
//! Options mix with the program's own arguments, and one word may join several with `|`. No
//! argument-parsing crate reads that grammar, so it is written out here.

use std::ffi::OsString;
use std::str::FromStr;
use std::time::Duration;

use xebec::{Allowance, Capability, JitMode, Options};

#[derive(Debug, PartialEq, Eq)]
pub enum Command {
    Help,
    Version,
    Repl,
    Pax(Vec<OsString>),
    Check(Vec<OsString>),
    Fmt(Vec<OsString>),
    Lsp(Vec<OsString>),
    Test(Vec<OsString>),
    Doc(Vec<OsString>),
    Completions(Vec<OsString>),
    Build { file: OsString, output: OsString },
    Run { file: OsString, args: Vec<OsString> },
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub options: Options,
    pub check: bool,
    pub bytecode: bool,
    pub jit_stats: bool,
    /// The words that made these settings, for passing to another process.
    pub words: Vec<String>,
}

/// Reads the words after the executable's name.
pub fn parse(words: impl Iterator<Item = OsString>) -> Result<(Command, Settings), String> {
    let mut words = words.peekable();
    let asks_for_help = |word: &OsString| word == "--help" || word == "-h";
    let mut settings = Settings::default();
    let mut verb = None;
    let mut operands = Vec::new();
    let mut output = None;
    while let Some(word) = words.next() {
        let text = word.to_str().unwrap_or_default();
        if text == "--" {
            operands.extend(words.by_ref());
        } else if settings.take(text)? {
            continue;
        } else if !operands.is_empty() && matches!(verb, None | Some(Verb::Run)) {
            operands.push(word);
        } else {
            match (text, verb) {
                ("--help" | "-h", _) | ("help", None) => return Ok((Command::Help, settings)),
                ("--version" | "-v", _) | ("version", None) => {
                    return Ok((Command::Version, settings));
                }
                ("fmt" | "lsp" | "completions", None)
                    if words.peek().is_some_and(asks_for_help) =>
                {
                    return Ok((Command::Help, settings));
                }
                ("fmt", None) => return Ok((Command::Fmt(words.collect()), settings)),
                ("lsp", None) => return Ok((Command::Lsp(words.collect()), settings)),
                ("pax", None) => return Ok((Command::Pax(words.collect()), settings)),
                ("test", None) => return Ok((Command::Test(words.collect()), settings)),
                ("doc", None) => return Ok((Command::Doc(words.collect()), settings)),
                ("completions", None) => {
                    return Ok((Command::Completions(words.collect()), settings));
                }
                ("run", None) => verb = Some(Verb::Run),
                ("check", None) => verb = Some(Verb::Check),
                ("build", None) => verb = Some(Verb::Build),
                ("-o", Some(Verb::Build)) => output = words.next(),
                _ if text.starts_with('-') => return Err(format!("unknown option `{text}`")),
                _ => operands.push(word),
            }
        }
    }
    let command = match verb {
        None if operands.is_empty() && !settings.check && !settings.bytecode => Command::Repl,
        _ if operands.is_empty() => return Err("no file was given".to_owned()),
        Some(Verb::Check) => Command::Check(operands),
        Some(Verb::Build) => match (output, operands.len()) {
            (Some(output), 1) => Command::Build { file: operands.remove(0), output },
            _ => return Err("`build` needs one file and `-o OUT.xbc`".to_owned()),
        },
        _ => Command::Run { file: operands.remove(0), args: operands },
    };
    Ok((command, settings))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verb {
    Run,
    Check,
    Build,
}

impl Settings {
    /// Applies a word if it is one option, or several joined by `|`. Says whether it was.
    pub fn take(&mut self, word: &str) -> Result<bool, String> {
        let mut changed = self.clone();
        let outcomes: Option<Vec<_>> =
            word.split('|').map(|piece| changed.set(piece.trim())).collect();
        let Some(outcomes) = outcomes else { return Ok(false) };
        outcomes.into_iter().collect::<Result<(), String>>()?;
        changed.words.push(word.to_owned());
        *self = changed;
        Ok(true)
    }

    /// `None` if `option` is none of ours.
    fn set(&mut self, option: &str) -> Option<Result<(), String>> {
        let options = &mut self.options;
        let (name, value) = option.split_once('=').map_or((option, None), |(n, v)| (n, Some(v)));
        match (name, value) {
            ("--no-jit", None) => options.jit = JitMode::Off,
            ("--no-inline", None) => options.inline = false,
            ("--jit-sync", None) => options.jit_sync = true,
            ("--jit-stats", None) => self.jit_stats = true,
            ("--profile", None) => options.profile = true,
            ("--perf-map", None) => options.perf_map = true,
            ("--check", None) => self.check = true,
            ("--bytecode", None) => self.bytecode = true,
            ("--jit", _) => return Some(jit_mode(value).map(|mode| options.jit = mode)),
            ("--allow-net", _) => return Some(allowance(value).map(|a| options.allow_net.push(a))),
            ("--max-depth", _) => return Some(number(name, value).map(|n| options.max_depth = n)),
            ("--max-time", _) => return Some(seconds(value).map(|t| options.max_time = Some(t))),
            ("--max-memory", _) => {
                return Some(mebibytes(value).map(|n| options.max_memory = Some(n)));
            }
            ("--deny", _) => return Some(capabilities(value).map(|c| options.deny.extend(c))),
            ("--threshold" | "--th", _) => {
                let count = number::<u64>(name, value).map(|n| n.try_into().unwrap_or(u32::MAX));
                return Some(count.map(|count| options.threshold = Some(count)));
            }
            _ => return None,
        }
        Some(Ok(()))
    }
}

fn number<T: FromStr>(name: &str, value: Option<&str>) -> Result<T, String> {
    let value = value.ok_or_else(|| format!("`{name}` needs a number, as in `{name}=100`"))?;
    value.parse().map_err(|_| format!("`{name}` needs an unsigned integer, not `{value}`"))
}

fn seconds(value: Option<&str>) -> Result<Duration, String> {
    let time = value.and_then(|value| Duration::try_from_secs_f64(value.parse().ok()?).ok());
    let time = time.filter(|time| !time.is_zero());
    time.ok_or_else(|| "`--max-time` needs seconds above 0, as in `--max-time=2.5`".to_owned())
}

fn mebibytes(value: Option<&str>) -> Result<usize, String> {
    match number("--max-memory", value)? {
        0 => Err("`--max-memory` needs at least 1 MiB".to_owned()),
        size => Ok(size),
    }
}

fn capabilities(value: Option<&str>) -> Result<Vec<Capability>, String> {
    let capability = |name: &str| {
        Capability::ALL.into_iter().find(|known| known.name() == name.trim()).ok_or_else(|| {
            let known = Capability::ALL.map(Capability::name).join(",");
            format!("`--deny` needs some of `{known}`, not `{name}`")
        })
    };
    value.unwrap_or_default().split(',').map(capability).collect()
}

fn allowance(value: Option<&str>) -> Result<Allowance, String> {
    let value =
        value.ok_or("`--allow-net` needs a host or range, as in `--allow-net=10.0.0.0/8`")?;
    value.parse().map_err(|error| format!("`--allow-net`: {error}"))
}

fn jit_mode(value: Option<&str>) -> Result<JitMode, String> {
    match value {
        Some("auto") => Ok(JitMode::Auto),
        Some("trace") => Ok(JitMode::Trace),
        Some("method") => Ok(JitMode::Method),
        Some("off") => Ok(JitMode::Off),
        _ => {
            Err("`--jit` must be `--jit=auto`, `--jit=trace`, `--jit=method` or `--jit=off`"
                .to_owned())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(words: &[&str]) -> Result<(Command, Settings), String> {
        parse(words.iter().map(OsString::from))
    }

    fn run(file: &str, args: &[&str]) -> Command {
        Command::Run { file: file.into(), args: args.iter().map(OsString::from).collect() }
    }

    #[test]
    fn options_stand_on_either_side_of_the_file() {
        let (command, settings) =
            parsed(&["--th=5", "a.xcx", "--no-jit", "go", "-v", "--x"]).unwrap();
        assert_eq!(command, run("a.xcx", &["go", "-v", "--x"]));
        assert_eq!((settings.options.jit, settings.options.threshold), (JitMode::Off, Some(5)));
    }

    #[test]
    fn a_lone_double_dash_ends_the_options() {
        let (command, settings) = parsed(&["a.xcx", "--", "--no-jit", "--"]).unwrap();
        assert_eq!(command, run("a.xcx", &["--no-jit", "--"]));
        assert_eq!(settings.options.jit, JitMode::Auto);
        assert_eq!(parsed(&["--", "-odd.xcx"]).unwrap().0, run("-odd.xcx", &[]));
    }

    #[test]
    fn a_joined_word_is_split_only_if_every_piece_is_an_option() {
        let (command, settings) = parsed(&["a.xcx", "--no-inline | --th=5", "--th=x|ls"]).unwrap();
        assert_eq!(command, run("a.xcx", &["--th=x|ls"]));
        assert_eq!((settings.options.inline, settings.options.threshold), (false, Some(5)));
    }

    #[test]
    fn allowances_add_up() {
        let words =
            ["--allow-net=db.test | --allow-net=10.0.0.0/8", "a.xcx", "--allow-net=fd00::1"];
        let expected = ["db.test", "10.0.0.0/8", "fd00::1"].map(|text| text.parse().unwrap());
        assert_eq!(parsed(&words).unwrap().1.options.allow_net, expected);
        for word in ["--allow-net", "--allow-net=", "--allow-net=10.0.0.0/33", "--allow-net=a:80"] {
            assert!(parsed(&[word, "a.xcx"]).unwrap_err().starts_with("`--allow-net`"), "{word}");
        }
    }

    #[test]
    fn command_words_count_only_first() {
        assert_eq!(parsed(&["help"]).unwrap().0, Command::Help);
        assert_eq!(parsed(&["fmt", "--help"]).unwrap().0, Command::Help);
        assert_eq!(parsed(&["--no-jit", "-v"]).unwrap().0, Command::Version);
        assert_eq!(parsed(&["run", "check", "help"]).unwrap().0, run("check", &["help"]));
        assert_eq!(
            parsed(&["check", "a", "b"]).unwrap().0,
            Command::Check(vec!["a".into(), "b".into()])
        );
    }

    #[test]
    fn bad_usage_names_the_word() {
        let problem = |words| parsed(words).unwrap_err();
        assert_eq!(problem(&["--fast", "a.xcx"]), "unknown option `--fast`");
        assert_eq!(problem(&["a.xcx", "--th=-1"]), "`--th` needs an unsigned integer, not `-1`");
        assert_eq!(problem(&["--check"]), "no file was given");
        assert_eq!(problem(&["run", "--no-jit"]), "no file was given");
    }
}
