"""Each step of one reduction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Unpack, overload

from . import _native
from ._native import Answer, Term
from ._options import Defs, Limits, Strategy, Syntax

# Every step is kept, so the limits are far lower than for `normalize`.
_LIMITS: Limits = {"max_steps": 1000, "max_memory": "64MiB"}


@dataclass(frozen=True)
class Step:
    """A state of a reduction, as a row of `knorm trace` shows it."""

    rule: str | None
    """The rule that led here: "β", "δ" for unfolding a name, or one of a machine's."""
    derivation: str | None
    """In a calculus, the rules from the root down to `rule`."""
    beta: int
    """The β steps so far."""
    state: str
    """Its text, with your own names, and braces around the next redex. A long one is cut."""
    term: Term
    """The whole term after these β steps."""


@dataclass(frozen=True, repr=False)
class Trace(Sequence[Step]):
    """The steps of a reduction, and the `answer` that tells how it ended. It prints as a table."""

    steps: tuple[Step, ...]
    answer: Answer[Term]

    def __len__(self) -> int:
        return len(self.steps)

    @overload
    def __getitem__(self, index: int) -> Step: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Step]: ...
    def __getitem__(self, index: int | slice) -> Step | Sequence[Step]:
        return self.steps[index]

    def __repr__(self) -> str:
        rules = [step.derivation or step.rule or "" for step in self]
        width = max(map(len, rules), default=0)
        lines = [f"{rule:{width}}  {step.state}" for rule, step in zip(rules, self, strict=True)]
        if self.answer.message:
            lines.append(f"-- {self.answer.message}")
        return "\n".join(lines)


def trace(
    term: Term | str,
    *,
    syntax: Syntax = "lam",
    index_base: Literal[0, 1] = 1,
    defs: Defs = "",
    prelude: bool = False,
    machine: Literal["normal", "kn", "kn-original", "closures", "cbv"] = "normal",
    strategy: Strategy = "normal",
    **limits: Unpack[Limits],
) -> Trace:
    """Reduces a term one step at a time, as `knorm trace` does.

    Unless `max_steps` is given, it stops after 1,000 β steps, or where a proved loop shows.
    `max_memory` is 64 MiB unless it is given.
    """
    how = machine, strategy, "max_steps" not in limits
    reading = syntax, index_base, defs, prelude
    steps, answer = _native.trace(term, reading, how, _LIMITS | limits)
    return Trace(tuple(Step(*step) for step in steps), answer)
