"""Translates the Macro Lambda Calculus of the npm package `@alexo/lambda` into knorm's `lam`."""

import re

COMMENT = re.compile(r"\{[^}]*\}|#.*")
# A name, with the comma or colon that makes it a binder.
NAME = re.compile(r"([^=;,:()\s]+)(\s*[,:])?")


def to_lam(text: str) -> str:
    """A line for each macro of `text`, and one for its term."""

    def name(found: re.Match[str]) -> str:
        # A name may be `10`, `+` or `[]?`.
        spelled = "n" + found[1].encode().hex()
        return rf"\{spelled}." if found[2] else spelled

    items = NAME.sub(name, COMMENT.sub(" ", text)).split(";")
    return "".join(" ".join(item.split()) + "\n" for item in items)


def stated_answer(sample: str) -> str:
    """The normal form that a sample gives in a comment, which may be η-reduced."""
    (answer,) = re.findall(r"^#(.*)", sample, re.MULTILINE)
    return str(answer).strip()
