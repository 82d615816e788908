//! Scripts shared by threads, and host functions in tasks and HTTP handlers.

use std::thread;

use xebec::{ErrorKind, Streams};

use crate::callbacks::calling_back;
use crate::{compile, in_each_tier};

#[test]
fn threads_share_a_script_and_its_handles() {
    in_each_tier(|tier| {
        let source = r#"i: total = 0; func bump(i: n -> i) { total += n; return total; }
            func add(i: n -> i) { return back("bump", n); }"#;
        let script = compile(&calling_back(tier), source);
        let add = script.function::<(i64,), i64>("add").unwrap();
        let sum = || {
            let mut instance = script.start(Streams::standard())?;
            (1..=100).try_fold(0, |_, n| add.call(&mut instance, (n,)))
        };
        thread::scope(|scope| {
            for worker in [(); 3].map(|()| scope.spawn(sum)) {
                assert_eq!(worker.join().unwrap().unwrap(), 5050);
            }
        });
    });
}

#[test]
fn tasks_call_the_host_which_cannot_call_back_there() {
    in_each_tier(|tier| {
        let mut engine = calling_back(tier);
        engine.register("label", |n: i64| format!("#{n}")).unwrap();
        engine.register("explode", || -> i64 { panic!("boom") }).unwrap();
        let source = r#"
            func labels(-> array:s) { return [1, 2, 3].parallelMap(n -> label(n)); }
            func same(i: n -> i) { return n; }
            func reenter(-> result:i) { return (spawn back("same", 1)).wait(); }
            func doomed() { task:i: other = spawn explode(); }"#;
        let mut instance = tier.start(&engine, source);
        assert_eq!(instance.call::<()>("doomed", ()).unwrap_err().kind(), ErrorKind::Panic);
        assert_eq!(instance.call::<Vec<String>>("labels", ()).unwrap(), ["#1", "#2", "#3"]);
        let refusal = instance.call::<Result<i64, String>>("reenter", ()).unwrap().unwrap_err();
        assert_eq!(
            refusal,
            "R350: a host function can't call the script from a task or an HTTP handler"
        );
    });
}

#[test]
fn a_call_waits_for_its_tasks() {
    in_each_tier(|tier| {
        let source = r#"func late() { @wait 10; >! "late"; } func go() { spawn late(); }"#;
        let mut instance = tier.start(&tier.engine(), source);
        for _ in 0..2 {
            instance.call::<()>("go", ()).unwrap();
            assert_eq!(tier.out.take(), "late\n");
        }
    });
}

#[cfg(feature = "http")]
#[test]
fn handlers_call_the_host_and_an_interrupt_stops_the_server() {
    use std::io::{Read, Write};
    use std::net::{TcpListener, TcpStream};
    use std::time::Duration;

    fn get(port: u16, path: &str) -> String {
        let mut stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
        write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        reply
    }
    in_each_tier(|tier| {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let mut engine = calling_back(tier);
        engine.register("greeting", || "ahoy").unwrap();
        let source = format!(
            r#"i: visits = 0;
            func same(i: n -> i) {{ return n; }}
            func greet() {{ net.respond(200, greeting()); }}
            func visit() {{ visits += 1; net.respond(200, s(catch back("same", visits))); }}
            serve: app {{ port = {port}, host = "127.0.0.1", routes = ["GET /a" :: greet, "GET /b" :: visit] }}"#
        );
        let mut instance =
            compile(&engine, &source).instantiate(Vec::new(), tier.streams()).unwrap();
        let (interrupter, log) = (instance.interrupter(), tier.err.clone());
        let client = thread::spawn(move || {
            while !log.take().contains("listening") {
                thread::sleep(Duration::from_millis(5));
            }
            let replies = std::panic::catch_unwind(|| ["/a", "/b"].map(|path| get(port, path)));
            interrupter.interrupt();
            replies.unwrap()
        });
        assert_eq!(instance.run().unwrap_err().kind(), ErrorKind::Interrupted);
        let [greeted, visited] = client.join().unwrap();
        assert!(greeted.ends_with("ahoy"), "{greeted}");
        assert!(
            visited.contains("can't call the script from a task or an HTTP handler"),
            "{visited}"
        );
    });
}
