//! A program's input, read only on request, and its output, which never waits long in a buffer.

use std::io::{self, Read, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard};
use std::thread;
use std::time::{Duration, Instant};

use super::process::Halt;
use crate::Stop;
use crate::cli::interrupt;
use crate::cli::output::Output;

/// How long output may wait, and how long Ctrl-C may go unseen.
const PATIENCE: Duration = Duration::from_millis(10);

/// A read cannot be interrupted, so another thread does the waiting.
pub(super) struct Source {
    requests: Sender<()>,
    blocks: Receiver<io::Result<Vec<u8>>>,
}

impl Source {
    pub(super) fn new(mut bytes: Box<dyn Read + Send>) -> io::Result<Self> {
        let ((requests, requested), (sender, blocks)) = (mpsc::channel(), mpsc::channel());
        thread::Builder::new().spawn(move || {
            requested.iter().try_for_each(|()| {
                let mut block = vec![0; 8 << 10];
                let read = bytes.read(&mut block);
                sender.send(read.map(|count| block[..count].into()))
            })
        })?;
        Ok(Self { requests, blocks })
    }

    /// The next bytes, of which there are none only at the end.
    pub(super) fn read(&self, deadline: Option<Instant>) -> Result<Vec<u8>, Halt> {
        self.requests
            .send(())
            .expect("the reader serves every request");
        loop {
            match self.blocks.recv_timeout(PATIENCE) {
                Ok(Ok(block)) => return Ok(block),
                _ if interrupt::is_raised() => return Err(Stop::Cancelled.into()),
                Ok(Err(error)) => {
                    return Err(io::Error::other(format!("cannot read the input: {error}")).into());
                }
                Err(_) if deadline.is_some_and(|it| it <= Instant::now()) => {
                    return Err(Stop::Time.into());
                }
                Err(error) => assert_eq!(error, RecvTimeoutError::Timeout, "the reader has died"),
            }
        }
    }
}

/// A program may write a little and then think for long, so another thread flushes now and then.
pub(super) struct Sink(Mutex<(Output, io::Result<()>)>);

impl Sink {
    pub(super) fn new(output: Output) -> Self {
        Self(Mutex::new((output, Ok(()))))
    }

    pub(super) fn while_flushing<T>(&self, job: impl FnOnce() -> T) -> io::Result<T> {
        thread::scope(|scope| {
            let (_running, ended) = mpsc::channel::<()>();
            thread::Builder::new().spawn_scoped(scope, move || {
                while ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                    let (output, flushed) = &mut *self.lock();
                    *flushed = output.flush();
                }
            })?;
            Ok(job())
        })
    }

    /// Fails as soon as a flush has, so that a slow program ends with its reader too.
    pub(super) fn write(&self, byte: u8) -> io::Result<()> {
        let (output, flushed) = &mut *self.lock();
        std::mem::replace(flushed, Ok(()))?;
        output.write_all(&[byte])
    }

    pub(super) fn flush(&self) -> io::Result<()> {
        self.lock().0.flush()
    }

    pub(super) fn finish(self) -> io::Result<()> {
        self.0.into_inner().expect("no writer panics").0.finish()
    }

    fn lock(&self) -> MutexGuard<'_, (Output, io::Result<()>)> {
        self.0.lock().expect("no writer panics")
    }
}
