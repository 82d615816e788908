//! What the runner and a worker say to each other.
//!
//! The worker's standard input holds its [`Orders`], and is then at its end for the tests. Its
//! output and errors share one pipe, where a line that starts with the orders' mark is an [`Event`].

use std::hash::{BuildHasher, RandomState};

pub struct Orders {
    /// Random, so that no test prints it.
    mark: String,
    /// The tests to run, in order.
    pub numbers: Vec<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Compiled,
    Passed,
    Failed,
    /// The run ended before the test did, and its status was 0.
    CutShort,
    Finished,
}

impl Event {
    const ALL: [Event; 5] =
        [Event::Compiled, Event::Passed, Event::Failed, Event::CutShort, Event::Finished];
}

impl Orders {
    pub fn new(numbers: Vec<u32>) -> Orders {
        Orders { mark: format!("{:016x}", RandomState::new().hash_one(())), numbers }
    }

    pub fn from_text(text: &str) -> Option<Orders> {
        let mut words = text.split(' ');
        let mark = words.next()?.to_owned();
        Some(Orders { mark, numbers: words.map(|word| word.parse().ok()).collect::<Option<_>>()? })
    }

    pub fn to_text(&self) -> String {
        self.numbers.iter().fold(self.mark.clone(), |text, number| text + &format!(" {number}"))
    }

    /// It starts with a line end of its own, since a test may have left a line unfinished.
    pub fn announcement(&self, event: Event) -> String {
        format!("\n{} {event:?}\n", self.mark)
    }

    pub fn event_in(&self, line: &[u8]) -> Option<Event> {
        let name = line.strip_prefix(self.mark.as_bytes())?.trim_ascii();
        Event::ALL.into_iter().find(|event| format!("{event:?}").as_bytes() == name)
    }
}
