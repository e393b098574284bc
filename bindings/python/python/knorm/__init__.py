r"""A fast, exact normalizer for the λ-calculus.

>>> import knorm
>>> print(knorm.normalize(r"(\x y. x) y").term)
\a. y

`knorm.tyc` has the kernel for type constructors, and `knorm.dask` runs on many machines.
"""

from . import _native, tyc
from ._answers import Comparison, KindError, LimitError, ParseError
from ._generate import Census, census, generate, generate_all
from ._native import Answer, Term
from ._reduce import compare, normalize, normalize_many, parse

__version__: str = _native.VERSION

__all__ = [
    "Answer",
    "Census",
    "Comparison",
    "KindError",
    "LimitError",
    "ParseError",
    "Term",
    "census",
    "compare",
    "generate",
    "generate_all",
    "normalize",
    "normalize_many",
    "parse",
    "tyc",
]

# Tracebacks and pickles name these by their public path, so the private modules are free to change.
for _item in Census, Comparison, KindError, LimitError, ParseError:
    _item.__module__ = __name__
del _item
