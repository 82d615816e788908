//! Writers for a program's [`Streams`](crate::Streams).

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Keeps what is written to it. Its clones share one buffer.
///
/// ```
/// use xebec::{Capture, Engine, Streams};
///
/// let (out, err) = (Capture::new(), Capture::new());
/// let script = Engine::default().compile("hello.xcx", r#">! "hello";"#)?;
/// script.start(Streams::new(out.clone(), err.clone()))?;
/// assert_eq!((out.take(), err.take()), ("hello\n".into(), "".into()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Capture(Arc<Mutex<Vec<u8>>>);

impl Capture {
    /// An empty one.
    pub fn new() -> Capture {
        Capture::default()
    }

    /// Removes and gives what has been written, with U+FFFD for what is not UTF-8.
    pub fn take(&self) -> String {
        String::from_utf8_lossy(&self.take_bytes()).into_owned()
    }

    /// Removes and gives what has been written.
    pub fn take_bytes(&self) -> Vec<u8> {
        std::mem::take(&mut self.bytes())
    }

    fn bytes(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A host's writer, whose panics become errors: none may unwind through a program's frames.
pub(crate) struct Contained<W>(pub W);

impl<W: Write> Write for Contained<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        contain(|| self.0.write(bytes))
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        contain(|| self.0.write_all(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        contain(|| self.0.flush())
    }
}

fn contain<T>(job: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    catch_unwind(AssertUnwindSafe(job))
        .unwrap_or_else(|_| Err(io::Error::other("the writer panicked")))
}
