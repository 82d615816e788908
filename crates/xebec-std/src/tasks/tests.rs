//! Tasks and channels, on a machine whose function values are Rust closures.

use std::io::{self, Write};
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use xebec_bytecode::{Type, Variant};
use xebec_heap::{
    Array, Console, Context, Dyn, Engine, Opaque, Parcel, Raise, Record, Seed, Shared, Worker,
    live_objects,
};

use super::{after, channel, parallel, sleep, task, unusable};
use crate::sync::lock;
use crate::text;

type Body = fn(&mut Context, &Dyn) -> Result<Dyn, Raise>;
type Code = Box<dyn Fn(&mut Context, &Dyn) -> Result<Dyn, Raise> + Send + Sync>;

struct Closures;
struct Machine(Context);

impl Engine for Closures {
    fn fork(&self) -> Box<dyn Seed> {
        Box::new(Closures)
    }

    fn strand(&self, _: Context) -> io::Result<Box<dyn xebec_heap::Strand>> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

impl Seed for Closures {
    fn start(self: Box<Self>, mut context: Context) -> io::Result<Box<dyn Worker>> {
        context.engine = Some(Rc::new(*self));
        Ok(Box::new(Machine(context)))
    }
}

impl Worker for Machine {
    fn call(&mut self, function: &Dyn, argument: &Dyn) -> Result<Dyn, Raise> {
        super::shared::<Code>(function, "function")?.0(&mut self.0, argument)
    }

    fn context(&mut self) -> &mut Context {
        &mut self.0
    }
}

#[derive(Clone, Default)]
struct Screen(Arc<Mutex<Vec<u8>>>);

impl Write for Screen {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        lock(&self.0).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Runs `main` as a program's top-level code, which must leak nothing, and gives its output.
fn run(main: impl FnOnce(&mut Context) -> Result<(), Raise>) -> Result<String, Raise> {
    let (screen, before) = (Screen::default(), live_objects());
    let mut cx = context(screen.clone());
    let outcome = main(&mut cx);
    let finished = cx.finish(outcome.is_ok());
    drop(cx);
    assert_eq!(live_objects(), before, "objects leaked");
    outcome.and(finished).map(|()| String::from_utf8(lock(&screen.0).clone()).unwrap())
}

fn context(screen: Screen) -> Context {
    let mut cx = Context::new(Console::new(Box::new(screen), Box::new(io::sink()), false), vec![]);
    cx.engine = Some(Rc::new(Closures));
    cx
}

fn function(
    code: impl Fn(&mut Context, &Dyn) -> Result<Dyn, Raise> + Send + Sync + 'static,
) -> Dyn {
    let value = Arc::new(Box::new(code) as Code);
    Opaque::new(Shared { ty: Type::task(Type::INT), value }).into()
}

/// Spawns a task that is given a copy of `argument`.
fn spawn(cx: &mut Context, argument: &Dyn, code: Body) -> Result<Dyn, Raise> {
    let argument = Mutex::new(Parcel::copy_of(argument));
    let code = function(move |cx, _| {
        let argument = lock(&argument).clone().open();
        Ok(Record::new(Type::result(Type::DYNAMIC), Variant::OK, [code(cx, &argument)?]).into())
    });
    task::spawn(cx, &code, Type::task(Type::DYNAMIC)).map(Dyn::from)
}

fn new_channel(capacity: i64) -> Result<Dyn, Raise> {
    channel::new(Type::channel(Type::INT), capacity).map(Dyn::from)
}

fn receive(cx: &mut Context, channel: &Dyn) -> Result<Dyn, Raise> {
    channel::receive(cx, channel).map(|option| option.to_option())
}

fn print(cx: &mut Context, value: &Dyn) -> Result<(), Raise> {
    cx.console.write(format!("{};", text::of(value)?).as_bytes())
}

fn print_result(cx: &mut Context, task: &Dyn) -> Result<(), Raise> {
    task::wait(cx, task, None).and_then(|result| print(cx, &result))
}

fn code(outcome: Result<String, Raise>) -> Option<u16> {
    match outcome {
        Err(Raise::Fault { code, .. } | Raise::Fatal { code: Some(code), .. }) => Some(code),
        _ => None,
    }
}

#[test]
fn a_task_outlives_a_timeout_and_gives_its_result_every_time() {
    let output = run(|cx| {
        let gate = new_channel(0)?;
        let task = spawn(cx, &gate, receive)?;
        task::wait(cx, &task, Some(after(1))).and_then(|result| print(cx, &result))?;
        channel::send(cx, &gate, &7.into())?;
        print_result(cx, &task)?;
        assert_eq!(task::cancel(cx, &task), Ok(false));
        print_result(cx, &task)
    });
    assert_eq!(output.unwrap(), "Err(the wait timed out);Ok(7);Ok(7);");
}

#[test]
fn every_message_arrives_once_whatever_the_capacity() {
    for capacity in [0, 1, 64] {
        let output = run(|cx| {
            let numbers = new_channel(capacity)?;
            let sum = |cx: &mut Context, numbers: &Dyn| {
                let received = std::iter::from_fn(|| receive(cx, numbers).unwrap().as_int());
                Ok(received.sum::<i64>().into())
            };
            let summers = [spawn(cx, &numbers, sum)?, spawn(cx, &numbers, sum)?];
            (1..=2000).try_for_each(|n| channel::send(cx, &numbers, &n.into()).map(drop))?;
            channel::close(cx, &numbers)?;
            let results = summers.map(|summer| task::wait(cx, &summer, None).unwrap());
            let sums = results.iter().filter_map(|ok| Record::from_dyn(ok)?.get(0)?.as_int());
            print(cx, &sums.sum::<i64>().into())
        });
        assert_eq!(output.unwrap(), "2001000;");
    }
}

#[test]
fn output_follows_cause_and_the_program_waits_for_its_tasks() {
    let output = run(|cx| {
        let gate = new_channel(1)?;
        print(cx, &1.into())?;
        spawn(cx, &gate, |cx, gate| {
            receive(cx, gate).and_then(|number| print(cx, &number)).map(|()| Dyn::NULL)
        })?;
        print(cx, &2.into())?;
        channel::send(cx, &gate, &3.into()).map(drop)
    });
    assert_eq!(output.unwrap(), "1;2;3;");
}

#[test]
fn cancelling_wakes_a_task_from_any_wait() {
    let waits: [Body; 3] = [
        receive,
        |cx, channel| channel::send(cx, channel, &1.into()).map(Dyn::from),
        |cx, _| sleep(cx, i64::MAX).map(|()| Dyn::NULL),
    ];
    for wait in waits {
        let output = run(|cx| {
            let task = spawn(cx, &new_channel(0)?, wait)?;
            task::wait(cx, &task, Some(after(2)))?;
            assert_eq!(task::cancel(cx, &task), Ok(true));
            print_result(cx, &task)
        });
        assert_eq!(output.unwrap(), "Err(the task was cancelled);");
    }
}

#[test]
fn threads_that_all_wait_are_a_deadlock() {
    let alone = run(|cx| receive(cx, &new_channel(1)?).map(drop));
    let at_the_end = run(|cx| spawn(cx, &new_channel(1)?, receive).map(drop));
    let left_behind = run(|cx| {
        spawn(cx, &Dyn::NULL, |cx, _| sleep(cx, 2).map(|()| Dyn::NULL))?;
        receive(cx, &new_channel(1)?).map(drop)
    });
    assert_eq!([alone, at_the_end, left_behind].map(code), [Some(109); 3]);
}

#[test]
fn an_error_is_the_tasks_own_but_an_exit_ends_the_program() {
    let output = run(|cx| {
        let task = spawn(cx, &Dyn::NULL, |_, _| Err(Raise::fault(101, "no")))?;
        print_result(cx, &task)
    });
    assert_eq!(output.unwrap(), "Err(R101: no);");
    let exited = run(|cx| {
        spawn(cx, &Dyn::NULL, |_, _| Err(Raise::Exit(0)))?;
        sleep(cx, i64::MAX)
    });
    assert_eq!(exited, Err(Raise::Exit(0)));
}

#[test]
fn misuse_is_a_fault() {
    let closed = run(|cx| {
        let channel = new_channel(1)?;
        channel::close(cx, &channel)?;
        channel::send(cx, &channel, &1.into()).map(drop)
    });
    let default = run(|cx| print_result(cx, unusable(Type::task(Type::INT)).as_dyn()));
    let negative = run(|_| new_channel(-1).map(drop));
    assert_eq!([closed, default, negative].map(code), [Some(105), Some(105), Some(312)]);
}

fn map_ints(
    cx: &mut Context,
    count: i64,
    code: fn(&mut Context, i64) -> Result<i64, Raise>,
) -> Result<Vec<i64>, Raise> {
    let code = function(move |cx, item| code(cx, item.as_int().unwrap()).map(Dyn::from));
    let items = Array::of(Type::INT, 0..count);
    let results = parallel::map(cx, items.as_dyn(), &code, items.ty())?;
    Ok(results.iter().filter_map(|result| result.as_int()).collect())
}

#[test]
fn parallel_maps_nest_keep_order_and_raise_the_first_error() {
    let failed = run(|cx| {
        let lengths = map_ints(cx, 70, |cx, n| Ok(map_ints(cx, n, |_, n| Ok(n))?.len() as i64))?;
        assert!(lengths.into_iter().eq(0..70));
        let fail =
            |_: &mut Context, n| if n < 500 { Ok(n) } else { Err(Raise::Halt(format!("{n}"))) };
        map_ints(cx, 1000, fail).map(drop)
    });
    assert_eq!(failed, Err(Raise::Halt("500".into())));
}

#[test]
fn a_leak_in_a_task_shows_on_the_main_thread() {
    let mut cx = context(Screen::default());
    spawn(&mut cx, &Dyn::NULL, |_, _| Ok(Dyn::from("leaked").into_raw().cast_signed().into()))
        .unwrap();
    cx.finish(true).unwrap();
    assert_eq!(live_objects(), 1);
}
