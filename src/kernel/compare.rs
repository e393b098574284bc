//! Conversion, in which the embedder can have a say.

use super::{Kernel, Val};
use crate::Error;
use crate::machine::shared::{Comparison, Input, Verdict};

/// A pair that a comparison shows to the embedder's hook. Both sides have been forced, with no unfolding.
///
/// The values that a hook is shown or makes are released when it returns.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Question {
    /// The part of the left value, and that of the right.
    pub pair: [Val; 2],
    /// How far the comparison has come with them.
    pub stage: Stage,
    /// Whether they are arguments of a function that may ignore them. If so, a difference is not final,
    /// and a hook should solve nothing for the sake of this pair.
    pub guessing: bool,
}

/// When a hook is asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// The pair is about to be compared. A pair that is plainly equal is not shown.
    Before,
    /// Its heads differ, or its numbers of arguments, and nothing is left to unfold.
    Mismatch,
}

/// What a hook makes of a pair.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer {
    /// The comparison goes on as if there were no hook.
    Decline,
    /// The two are equal.
    Equal,
    /// They are not.
    Different,
    /// They are equal if all of these are. The hook must have closed any scope that it opened.
    Pairs(Vec<[Val; 2]>),
}

impl Kernel {
    /// Whether two values are convertible, with definitions unfolded as far as it takes.
    ///
    /// It stops at the first difference, and remembers which shared parts are equal. To compare `f a`
    /// with `f b`, it first tries `a` against `b`. If that fails or takes long, it unfolds `f`.
    #[inline]
    pub fn equal(&mut self, left: Val, right: Val) -> Result<bool, Error> {
        self.equal_up_to([left, right], self.machine.eta)
    }

    #[inline]
    pub(crate) fn equal_up_to(&mut self, pair: [Val; 2], eta: bool) -> Result<bool, Error> {
        if self
            .machine
            .are_alike([self.object(pair[0]), self.object(pair[1])])
        {
            return Ok(true);
        }
        self.convert(pair, eta)
    }

    fn convert(&mut self, pair: [Val; 2], eta: bool) -> Result<bool, Error> {
        self.compute(|kernel| {
            let pair = [kernel.object(pair[0]), kernel.object(pair[1])];
            Ok(kernel.run(|machine, run| machine.compare(run, pair, eta))?)
        })
    }

    /// As [`equal`](Self::equal), with a `hook` that is asked about each pair of parts, and may use the kernel.
    ///
    /// If the values differ, the result has the two parts that did. Those may mention variables of the
    /// λs around them, and can be quoted at [`depth`](Self::depth).
    ///
    /// ```
    /// use knorm::kernel::{Answer, Env, Form, Head, Kernel, Question};
    /// use knorm::{Limits, Unfold};
    ///
    /// let mut kernel = Kernel::new(Limits::default());
    /// let proof = kernel.declare("proof")?;
    /// let mut irrelevance = |kernel: &mut Kernel, question: Question| {
    ///     for side in question.pair {
    ///         match kernel.force(side, Unfold::Nothing)? {
    ///             Form::Neutral(Head::Constant(head), _) if head == proof => {}
    ///             _ => return Ok(Answer::Decline),
    ///         }
    ///     }
    ///     Ok(Answer::Equal)
    /// };
    /// let [left, right] = ["f (proof p) x", "f (proof q) y"].map(|text| {
    ///     kernel.parse(text).and_then(|term| kernel.eval(term, Env::EMPTY))
    /// });
    /// let [x, _] = kernel.compare(left?, right?, &mut irrelevance)?.expect("they differ");
    /// let x = kernel.quote(x, kernel.depth(), Unfold::Nothing)?;
    /// assert_eq!(kernel.name(x), Some("x"));
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn compare(
        &mut self,
        left: Val,
        right: Val,
        hook: &mut impl FnMut(&mut Self, Question) -> Result<Answer, Error>,
    ) -> Result<Option<[Val; 2]>, Error> {
        let depth = self.machine.depth;
        let parts = self.call(|kernel| {
            let pair = [kernel.object(left), kernel.object(right)];
            let mut comparison = kernel
                .machine
                .start_comparison(pair, kernel.machine.eta, true)?;
            // Whatever the hook makes may be held on to.
            kernel.machine.holds_new_terms = true;
            let mut input = Input::Start;
            loop {
                let mut verdict =
                    kernel.run(|machine, run| machine.go_on(run, &mut comparison, input))?;
                input = Input::Start;
                if verdict == Verdict::Equal {
                    return Ok(None);
                }
                if verdict != Verdict::Different {
                    match kernel.in_hook(|kernel| kernel.ask(&mut comparison, verdict, hook)) {
                        Ok(next) => verdict = next,
                        Err(Error::Stopped(stop)) => input = Input::Stopped(stop),
                        Err(error) => return Err(error),
                    }
                }
                if verdict == Verdict::Different {
                    return kernel.root_pair().map(Some);
                }
            }
        });
        if !matches!(parts, Ok(Some(_))) {
            self.machine.depth = depth;
        }
        parts
    }

    /// Puts the `question` of `comparison` to `hook`. Unless the result is `Different`, it is to go on.
    fn ask(
        &mut self,
        comparison: &mut Comparison,
        question: Verdict,
        hook: &mut impl FnMut(&mut Self, Question) -> Result<Answer, Error>,
    ) -> Result<Verdict, Error> {
        let stage = if question == Verdict::Before {
            Stage::Before
        } else {
            Stage::Mismatch
        };
        let (pair, guessing) = (self.root_pair()?, comparison.is_guessing());
        Ok(
            match hook(
                self,
                Question {
                    pair,
                    stage,
                    guessing,
                },
            )? {
                Answer::Decline => comparison.decline(&mut self.machine, question)?,
                Answer::Equal => comparison.replace(&mut self.machine, question, &[])?,
                Answer::Different => comparison.differ(&mut self.machine),
                Answer::Pairs(pairs) => {
                    // The scope ends with the hook, and would take the terms of these values with it.
                    assert!(
                        !self.has_scope_in_hook(),
                        "a hook handed back pairs with a scope still open"
                    );
                    let pairs =
                        Vec::from_iter(pairs.iter().map(|pair| pair.map(|side| self.object(side))));
                    comparison.replace(&mut self.machine, question, &pairs)?
                }
            },
        )
    }

    fn root_pair(&mut self) -> Result<[Val; 2], Error> {
        let [left, right] = self.machine.pair();
        Ok([self.root(left)?, self.root(right)?])
    }
}
