r"""A fast, exact normalizer for the λ-calculus.

>>> import knorm
>>> print(knorm.normalize(r"(\x y. x) y").term)
\a. y

`knorm.tyc` has the kernel for type constructors, and `knorm.dask` runs on many machines.
"""

import dataclasses as _dataclasses

from . import _native, tyc
from ._answers import Comparison, KindError, LimitError, ParseError, ReadingWarning
from ._generate import Census, census, generate, generate_all
from ._native import Answer, App, Free, Lam, Term, Var
from ._reduce import compare, normalize, normalize_many, parse
from ._trace import Step, Trace, trace

__version__: str = _native.VERSION

__all__ = [
    "Answer",
    "App",
    "Census",
    "Comparison",
    "Free",
    "KindError",
    "Lam",
    "LimitError",
    "ParseError",
    "ReadingWarning",
    "Step",
    "Term",
    "Trace",
    "Var",
    "census",
    "compare",
    "generate",
    "generate_all",
    "normalize",
    "normalize_many",
    "parse",
    "trace",
    "tyc",
]

# Tracebacks and pickles name these by their public path, so the private modules are free to change.
for _item in Census, Comparison, KindError, LimitError, ParseError, ReadingWarning, Step, Trace:
    _item.__module__ = __name__
del _item

# An answer passes for a dataclass, which is how pandas and others find the columns of a record.
_twin = _dataclasses.make_dataclass("Answer", Answer.__match_args__, frozen=True)
for _name in "__dataclass_fields__", "__dataclass_params__":
    setattr(Answer, _name, getattr(_twin, _name))
del _twin, _name
