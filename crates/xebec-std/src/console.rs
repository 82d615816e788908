//! The statements that talk to the user: `>!`, `>?`, `@wait` and the halts.

use std::io::{self, BufRead, IsTerminal};
use std::sync::LazyLock;

use xebec_bytecode::{Type, TypeKind};
use xebec_heap::{Builtin, Context, Date, Dyn, Raise, Str};

use crate::database::minding_transactions;
use crate::fault::quoted;
use crate::row::rows;
use crate::strings::{parse_float, parse_int};
use crate::time_limit::Deadline;
use crate::{date, piped, tasks, terminal, text};

const WRONG_INPUT: u16 = 103;
const UNREADABLE_INPUT: u16 = 443;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Runtime {
        /// `>!`: prints a value's text and a line end.
        Print(value: Dynamic) -> Void [IO | READS | FAULTS] = print;
        /// `>?`: reads a line as a value of that type.
        ReadLine(ty: Type) -> Chosen [IO | FAULTS] = read_line;
        /// `@wait`: sleeps.
        Wait(milliseconds: Int) -> Void [IO | FAULTS | CALLS] = wait;
        /// `halt.alert`: writes a warning to standard error.
        HaltAlert(message: Str) -> Void [IO | FAULTS] =
            |cx: &mut Context, message: &Str| alert(cx, message.as_bytes());
        /// `halt.error`: unwinds.
        HaltError(message: Str) -> Void [IO | FAULTS] =
            |message: &Str| Err::<(), _>(Raise::Halt(message.to_string()));
        /// `halt.fatal`: ends the program.
        HaltFatal(message: Str) -> Void [IO | FAULTS] =
            |message: &Str| Err::<(), _>(Raise::Fatal { code: None, message: message.to_string() });
    }
};

fn print(cx: &mut Context, value: &Dyn) -> Result<(), Raise> {
    cx.console.write_with(|out| text::write(value, out).map(|()| out.push(b'\n')))
}

pub(crate) fn alert(cx: &mut Context, message: &[u8]) -> Result<(), Raise> {
    cx.console.error_line(&[b"XCX Alert: ", message].concat())
}

pub(crate) fn unreadable(error: io::Error) -> Raise {
    Raise::fault(UNREADABLE_INPUT, format!("can't read standard input: {error}"))
}

fn wait(cx: &mut Context, milliseconds: i64) -> Result<(), Raise> {
    cx.console.flush()?;
    minding_transactions(cx, |cx| tasks::sleep(cx, milliseconds))
}

fn read_line(cx: &mut Context, ty: Type) -> Result<Dyn, Raise> {
    let line = if terminal::is_raw() {
        terminal::newest_key(cx)?
    } else {
        cx.console.flush()?;
        input_line(cx)?
    };
    interpret(&line, ty).ok_or_else(|| {
        let message = format!("the input {} is not a value of type {ty}", quoted(line.as_bytes()));
        Raise::fault(WRONG_INPUT, message)
    })
}

/// The wait can be interrupted, if it is for someone to type or if there is a deadline.
fn input_line(cx: &mut Context) -> Result<Str, Raise> {
    static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdin().is_terminal());
    let line = if *IS_TERMINAL {
        terminal::typed_line(rustix::stdio::stdin(), &cx.interrupt)
    } else if cx.is_hosted || Deadline::of(cx).is_some() {
        piped::line_unless_stopped(&cx.interrupt)
    } else {
        return next_line(&mut io::stdin().lock()).map_err(unreadable);
    };
    cx.interrupt.check()?;
    line.and_then(|line| next_line(&mut &line[..])).map_err(unreadable)
}

/// The next line without its ending. It is empty at the end of input.
fn next_line(input: &mut impl BufRead) -> io::Result<Str> {
    let mut line = Vec::new();
    input.read_until(b'\n', &mut line)?;
    Ok(Str::new(line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(&line)))
}

fn interpret(line: &Str, ty: Type) -> Option<Dyn> {
    let bytes = line.as_bytes();
    match ty.kind() {
        TypeKind::Str => Some(line.clone().into()),
        TypeKind::Int => parse_int(bytes).map(Dyn::int),
        TypeKind::Float => parse_float(bytes).map(Dyn::float),
        TypeKind::Bool => str::from_utf8(bytes).ok()?.parse().ok().map(Dyn::bool),
        TypeKind::Date => date::parse(bytes).ok().map(|instant| Dyn::date(Date(instant))),
        TypeKind::Json | TypeKind::Dynamic => [Type::INT, Type::FLOAT, Type::BOOL, Type::STR]
            .into_iter()
            .filter_map(|ty| interpret(line, ty))
            .find(|value| value.as_float().is_none_or(f64::is_finite)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_loses_only_its_own_ending() {
        let mut input = &b"a\r\n\r\r\n\xff \nlast\r"[..];
        for expected in [&b"a"[..], b"\r", b"\xff ", b"last\r", b""] {
            assert_eq!(next_line(&mut input).unwrap().as_bytes(), expected);
        }
    }

    #[test]
    fn a_number_that_json_cannot_hold_stays_text() {
        let value = interpret(&"1e999".into(), Type::JSON).unwrap();
        assert_eq!(value.as_str(), Some(&"1e999".into()));
    }
}
