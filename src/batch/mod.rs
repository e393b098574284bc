//! Normalizing many terms, text in and text out, on every core.
//!
//! Parsing, reducing and printing all run in parallel. Answers come in the order of their texts and
//! are the same for any number of threads, and memory does not grow with the input.
//!
//! ```
//! use knorm::batch::Batch;
//! use knorm::{Error, Format, Stop};
//!
//! let batch = Batch::default()
//!     .with_definitions(r"square = \n s. n (n s)")
//!     .with_format(Format::Number);
//!
//! // The texts are taken lazily, so there may be no end to them.
//! let squares = batch.normalize((0..).map(|n| format!("square {n}")))?;
//! let squares: Result<Vec<_>, _> = squares.take(4).map(|it| it.into_result()).collect();
//! assert_eq!(squares?, ["0", "1", "4", "9"]);
//!
//! // One term's failure is its own.
//! let answers: Vec<_> = batch.normalize([r"(\x. x x) (\x. x x)", "2 3"])?.collect();
//! assert_eq!(answers[0].result(), Err(&Error::Stopped(Stop::Diverges)));
//! assert_eq!(answers[1].result(), Ok("9"));
//! # Ok::<(), Error>(())
//! ```

// Bytes become text in `decode`, lines in `bytes` or rows in `table`, items in `items`, and chunks of
// numbered tasks in `tasks`.
// `schedule` runs any `work`, and `job` is the work of answering for items.
#![cfg_attr(
    not(feature = "cli"),
    allow(dead_code, reason = "files, pairs and shards are for the command line")
)]

pub(crate) mod answers;
pub(crate) mod bytes;
pub(crate) mod census;
pub(crate) mod chunk;
pub(crate) mod constructors;
pub(crate) mod decode;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
mod gather;
pub(crate) mod hint;
pub(crate) mod input;
pub(crate) mod item;
pub(crate) mod items;
pub(crate) mod job;
pub(crate) mod json;
pub(crate) mod schedule;
mod settings;
pub(crate) mod shard;
pub(crate) mod table;
pub(crate) mod tasks;
pub(crate) mod terms;
pub(crate) mod work;

pub use self::answers::{Answer, Answers};
pub use self::census::Census;
pub use self::settings::Batch;
use crate::arena::Budget;
use crate::limits::Meter;
use crate::syntax::Reader;
use crate::term::Store;
use crate::{Diagnostic, Error, Format, Syntax};

impl Batch {
    /// Normalizes each of `texts` as one term.
    ///
    /// Texts are taken on the thread that asks for answers, up to a few thousand a worker ahead.
    ///
    /// # Errors
    ///
    /// If a definition is at fault, if the syntax or the format is packed BLC, which is not text, or
    /// if the threads cannot be started.
    pub fn normalize<I>(&self, texts: I) -> Result<Answers<I::IntoIter>, Error>
    where
        I: IntoIterator<Item: AsRef<str>>,
    {
        if self.syntax == Syntax::Blc8 || self.format == Format::Blc8 {
            let fault = Diagnostic::new("packed BLC is not text");
            return Err(fault.with_help("use unpacked BLC in a batch").into());
        }
        self.check_definitions()?;
        Answers::start(self, texts.into_iter())
    }

    fn check_definitions(&self) -> Result<(), Error> {
        let (budget, meter) = (
            Budget::new(self.limits.memory),
            &mut Meter::new(&self.limits),
        );
        Reader::new(&budget).define_all(&mut Store::new(&budget), &self.definitions, meter)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::num::NonZero;
    use std::time::Duration;

    use super::*;
    use crate::{Cancel, Limits, Reduction, Stop};

    const OMEGA: &str = r"(\x. x x) (\x. x x)";

    fn on(threads: usize) -> Batch {
        Batch::default().with_threads(NonZero::new(threads).unwrap())
    }

    fn endless() -> Batch {
        on(2)
            .with_reduction(Reduction::default().with_prove_divergence(false))
            .with_limits(Limits::default().with_steps(u64::MAX))
    }

    #[test]
    fn answers_keep_their_order_and_long_ones_arrive_whole() {
        // Under this limit a text of more than 256 KiB is passed on in parts.
        let batch = on(3).with_limits(Limits::default().with_memory(16 << 20));
        let count = |n: usize| if n % 1000 == 7 { 100_000 } else { n % 5 };
        let answers = batch.normalize((0..3000).map(|n| format!(r"{} (\x. f x) z{n}", count(n))));
        let mut seen = 0;
        for (n, answer) in answers.unwrap().enumerate() {
            let text = answer.result().unwrap();
            assert_eq!(text.matches('f').count(), count(n));
            assert!(text.trim_end_matches(')').ends_with(&format!("z{n}")));
            assert_eq!(answer.size(), Some(&(2 * count(n) + 1).into()));
            seen += 1;
        }
        assert_eq!(seen, 3000);
    }

    #[test]
    fn texts_are_taken_only_a_bounded_way_ahead() {
        let taken = Cell::new(0);
        let texts = std::iter::once(OMEGA).chain(std::iter::repeat("x"));
        let texts = texts.inspect(|_| taken.set(taken.get() + 1));
        let mut answers = endless().normalize(texts).unwrap();
        assert!(!answers.wait(Duration::from_millis(100)));
        assert!((1..=32 * 512).contains(&taken.get()), "{taken:?}");
    }

    #[test]
    fn a_raised_switch_ends_the_answers() {
        let (batch, cancel) = (endless(), Cancel::new());
        let limits = batch.limits.clone().with_cancel(cancel.clone());
        let mut answers = batch.with_limits(limits).normalize(["x", OMEGA]).unwrap();
        assert_eq!(answers.next().unwrap().result(), Ok("x"));
        cancel.cancel();
        assert_eq!(answers.next(), None);
    }

    #[test]
    fn faults_are_told_where_they_are() {
        let definitions = "a = b\nc = (d";
        let Err(Error::Invalid(fault)) = on(1).with_definitions(definitions).normalize(["a"])
        else {
            panic!("the definitions were accepted");
        };
        assert_eq!(fault.position(definitions), Some((2, 5)));
        assert!(on(1).with_format(Format::Blc8).normalize(["a"]).is_err());
        let batch = on(2).with_limits(Limits::default().with_output(3));
        let answers: Vec<_> = batch.normalize(["a )", "long", ""]).unwrap().collect();
        assert!(matches!(answers[0].result(), Err(Error::Invalid(it)) if it.span() == Some(2..3)));
        assert_eq!(answers[1].result(), Err(&Stop::Output.into()));
        assert!(answers[2].result().is_err());
        assert_eq!(batch.normalize([""; 0]).unwrap().count(), 0);
    }
}
