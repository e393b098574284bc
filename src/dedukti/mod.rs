//! A checker for Dedukti: the λΠ-calculus modulo rewriting.
//!
//! [`check`] takes the files of a library, and tells a [`Host`] about each module. The host also
//! supplies the text, so a library need not be on a disk.
//!
//! ```
//! use std::path::Path;
//!
//! use knorm::dedukti::{self, Host, Options, Report};
//!
//! struct OneFile;
//!
//! impl Host for OneFile {
//!     fn read(&self, _: &Path) -> std::io::Result<String> {
//!         Ok("N : Type. z : N. def id (n : N) := n. #EVAL id z.".into())
//!     }
//!
//!     fn report(&self, report: &Report) {
//!         assert_eq!((report.name, &*report.messages[0].text), ("nat", "z"));
//!     }
//! }
//!
//! assert!(dedukti::check(&["nat.dk".into()], &Options::default(), &OneFile));
//! ```
//!
//! The checker uses nothing of this crate but its public interface: the test `dedukti` compiles
//! these same files as a crate of their own. The typing rules are in `typing.rs` and `rules.rs`.

mod entry;
mod equations;
mod lexer;
mod load;
mod module;
mod parse;
mod print;
mod report;
mod rules;
mod run;
mod signature;
mod syntax;
mod theory;
mod typing;

use std::io;
use std::path::{Path, PathBuf};

use knorm::{Cancel, Limits};

use self::load::Library;
pub use self::report::{Kind, Message, Report};

/// How to check a library.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Whether conversion has η. By default it has not.
    pub eta: bool,
    /// Where to look for a module that is neither given nor beside the file that needs it.
    pub include: Vec<PathBuf>,
    /// Steps, time and output are bounded for each entry, and memory for the whole run.
    pub limits: Limits,
}

impl Options {
    fn is_cancelled(&self) -> bool {
        (self.limits.cancel.as_ref()).is_some_and(Cancel::is_cancelled)
    }
}

/// Where files come from, and where the results go. Any thread of a run may call it.
pub trait Host: Sync {
    /// The text of a file.
    fn read(&self, path: &Path) -> io::Result<String> {
        std::fs::read_to_string(path)
    }

    /// Whether there is such a file. This is asked in the search for a module.
    fn has(&self, path: &Path) -> bool {
        path.is_file()
    }

    /// Takes the outcome for a module. Modules come one at a time, each after those that it needs.
    fn report(&self, report: &Report);

    /// Hears that `done` entries have been checked, out of `total`.
    fn progress(&self, done: usize, total: usize) {
        let _ = (done, total);
    }
}

/// Checks the modules in `files` and those that they need, and says whether all were accepted.
///
/// The work is done on the current pool of `rayon`, and no report depends on its size.
pub fn check(files: &[PathBuf], options: &Options, host: &dyn Host) -> bool {
    run::check(Library::load(files, options, host), options, host)
}
