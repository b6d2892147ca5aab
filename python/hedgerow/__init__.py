"""Policies with a guarantee for multistage decisions under uncertainty.

Build a `Model` or `read` one, `solve` it, and run the result's `policy`.
"""

from . import _core
from ._compiled import CompiledModel, parse, read
from ._errors import Error, HedgerowWarning, InputError, Interrupted, SolveError
from ._expression import Expression
from ._functions import (
    Risk,
    bernoulli,
    beta,
    binomial,
    constant,
    cvar,
    discrete,
    entropic,
    exp,
    exponential,
    gamma,
    interpolate,
    log,
    lognormal,
    maximum,
    minimum,
    mvnormal,
    negative_binomial,
    nested_cvar,
    normal,
    poisson,
    prev,
    sqrt,
    student,
    triangular,
    uniform,
    weibull,
    where,
)
from ._jobs import check, compare, solve, tree
from ._model import Model, RandomQuantity
from ._paths import Paths
from ._policy import Policy
from ._results import (
    CheckResult,
    CompareResult,
    DecideResult,
    Result,
    SimulateResult,
    SolveResult,
    TreeResult,
)
from ._scipy import draw
from ._sets import Set

__version__ = _core.VERSION

__all__ = [
    "CheckResult",
    "CompareResult",
    "CompiledModel",
    "DecideResult",
    "Error",
    "Expression",
    "HedgerowWarning",
    "InputError",
    "Interrupted",
    "Model",
    "Paths",
    "Policy",
    "RandomQuantity",
    "Result",
    "Risk",
    "Set",
    "SimulateResult",
    "SolveError",
    "SolveResult",
    "TreeResult",
    "bernoulli",
    "beta",
    "binomial",
    "check",
    "compare",
    "constant",
    "cvar",
    "discrete",
    "draw",
    "entropic",
    "exp",
    "exponential",
    "gamma",
    "interpolate",
    "log",
    "lognormal",
    "maximum",
    "minimum",
    "mvnormal",
    "negative_binomial",
    "nested_cvar",
    "normal",
    "parse",
    "poisson",
    "prev",
    "read",
    "solve",
    "sqrt",
    "student",
    "tree",
    "triangular",
    "uniform",
    "weibull",
    "where",
]
