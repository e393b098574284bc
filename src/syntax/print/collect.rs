//! Printing into memory, where a text that is stopped half-way is simply dropped.

use std::io;

use crate::limits::Meter;
use crate::{Error, Stop};

/// All that `print` writes, unless `clock` stops it or the system has no room for it.
pub(crate) fn collect(
    clock: Meter,
    print: impl FnOnce(&mut dyn io::Write) -> Result<io::Result<()>, Error>,
) -> Result<Vec<u8>, Error> {
    let mut out = Collector {
        bytes: Vec::new(),
        clock,
    };
    match print(&mut out)? {
        Ok(()) => Ok(out.bytes),
        Err(error) => Err(error.downcast().unwrap_or(Stop::Memory).into()),
    }
}

struct Collector<'a> {
    bytes: Vec<u8>,
    clock: Meter<'a>,
}

impl io::Write for Collector<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // A text of one block is finished already.
        if !self.bytes.is_empty() {
            self.clock.poll().map_err(io::Error::other)?;
        }
        self.bytes.try_reserve(bytes.len())?;
        self.bytes.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Cancel, Limits};

    #[test]
    fn a_long_text_can_be_cancelled() {
        let cancel = Cancel::new();
        let limits = Limits::default().with_cancel(cancel.clone());
        let text = collect(Meter::new(&limits), |out| {
            out.write_all(b"one block").unwrap();
            cancel.cancel();
            Ok(out.write_all(b"and another"))
        });
        assert_eq!(text, Err(Stop::Cancelled.into()));
    }
}
