"""The functions, draws and risk measures of a model's formulas."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ._errors import InputError
from ._expression import (
    NUMPY_FUNCTIONS,
    Expression,
    Operand,
    Shape,
    aligned,
    as_expression,
    axes_of,
    axis_of,
    binary,
    call,
    labelled,
    paired,
    reduction,
)

Size = int | Shape | None


def shape_of(size: Size) -> Shape:
    lengths = np.atleast_1d([] if size is None else size)
    if lengths.size and (lengths.dtype.kind not in "iu" or lengths.min() < 1):
        raise InputError(f"a size is a whole number from 1, or a tuple of them, and not {size}")
    return tuple(lengths.tolist())


def constant(value: Operand) -> Expression:
    """An array as a formula, which a formula can then index: `constant(prices)[model.t - 1]`."""
    return as_expression(value)


def prev(x: Operand, lag: int | Expression = 1) -> Expression:
    """`x` as it was `lag` stages earlier."""
    operand = as_expression(x)
    lags = [] if isinstance(lag, int) and lag == 1 else [lag]
    return labelled(call("prev", operand, *lags, shape=operand.shape), axes_of(operand))


def exp(x: Operand) -> Expression:
    """Of variables it is convex, as `x**2` is: to be minimized, or limited from above."""
    return call("exp", x)


def log(x: Operand) -> Expression:
    """Of variables it is concave: to be maximized, or limited from below."""
    return call("log", x)


def sqrt(x: Operand) -> Expression:
    """Of variables it is concave: to be maximized, or limited from below."""
    return call("sqrt", x)


def minimum(a: Operand, b: Operand) -> Expression:
    """Entry by entry. Of variables it is concave: to be maximized, or limited from below."""
    return call("min", a, b)


def maximum(a: Operand, b: Operand) -> Expression:
    """Entry by entry. Of variables it is convex: to be minimized, or limited from above."""
    return call("max", a, b)


def interpolate(x: Operand, xs: Operand, ys: Operand) -> Expression:
    """The curve through the points (xs, ys). Its first and last pieces go on beyond them."""
    operand = as_expression(x)
    return labelled(call("interpolate", operand, xs, ys, shape=operand.shape), axes_of(operand))


def where(condition: Operand, a: Operand, b: Operand) -> Expression:
    """`a` where the condition holds, and else `b`. The condition may not hold a variable."""
    return call("if", condition, a, b)


def _draw(law: str, size: Size, *arguments: Operand) -> Expression:
    if shape := shape_of(size):
        operands, axes = paired(*map(as_expression, arguments))
        return labelled(call(law, *operands, shape, shape=shape, draw=True), axes)
    return call(law, *arguments, draw=True)


def normal(mean: Operand = 0, sd: Operand = 1, size: Size = None) -> Expression:
    """A new, independent draw for each entry, at each stage."""
    return _draw("normal", size, mean, sd)


def lognormal(mu: Operand = 0, sigma: Operand = 1, size: Size = None) -> Expression:
    """`exp(normal(mu, sigma))`."""
    return _draw("lognormal", size, mu, sigma)


def uniform(low: Operand = 0, high: Operand = 1, size: Size = None) -> Expression:
    return _draw("uniform", size, low, high)


def exponential(mean: Operand = 1, size: Size = None) -> Expression:
    return _draw("exponential", size, mean)


def bernoulli(probability: Operand, size: Size = None) -> Expression:
    return _draw("bernoulli", size, probability)


def poisson(mean: Operand, size: Size = None) -> Expression:
    return _draw("poisson", size, mean)


def gamma(shape: Operand, scale: Operand = 1, size: Size = None) -> Expression:
    """Its mean is `shape * scale`."""
    return _draw("gamma", size, shape, scale)


def beta(a: Operand, b: Operand, size: Size = None) -> Expression:
    return _draw("beta", size, a, b)


def triangular(low: Operand, mode: Operand, high: Operand, size: Size = None) -> Expression:
    return _draw("triangular", size, low, mode, high)


def weibull(shape: Operand, scale: Operand = 1, size: Size = None) -> Expression:
    return _draw("weibull", size, shape, scale)


def student(degrees_of_freedom: Operand, size: Size = None) -> Expression:
    return _draw("student", size, degrees_of_freedom)


def binomial(trials: Operand, probability: Operand, size: Size = None) -> Expression:
    return _draw("binomial", size, trials, probability)


def negative_binomial(successes: Operand, probability: Operand, size: Size = None) -> Expression:
    """The number of failures before so many successes."""
    return _draw("negative_binomial", size, successes, probability)


def mvnormal(mean: Operand, covariance: Operand) -> Expression:
    """A normal vector. The covariance may be singular."""
    centre, matrix = as_expression(mean), as_expression(covariance)
    labels = None
    if matrix.ndim == 2 and centre.shape in ((), matrix.shape[:1]) and len(set(matrix.shape)) == 1:
        labels = next((axis for axis in axes_of(centre) + axes_of(matrix) if axis), None)
        matrix = aligned(aligned(matrix, 0, labels), 1, labels)
    return labelled(call("mvnormal", centre, matrix, shape=matrix.shape[:1], draw=True), (labels,))


def discrete(values: Operand, probabilities: Operand | None = None) -> Expression:
    """One of the values, or one row of a matrix. Without probabilities, all are as likely."""
    outcomes = as_expression(values)
    if probabilities is None:
        draw = call("discrete", outcomes, shape=outcomes.shape[1:], draw=True)
        return labelled(draw, axes_of(outcomes)[1:])
    weights = as_expression(probabilities)
    shape = weights.shape[:-1] + outcomes.shape[1:]
    if weights.shape and weights.shape[-1:] == outcomes.shape[:1]:
        weights = aligned(weights, -1, axes_of(outcomes)[0])
    draw = call("discrete", outcomes, weights, shape=shape, draw=True)
    return labelled(draw, axes_of(weights)[:-1] + axes_of(outcomes)[1:])


@dataclass(frozen=True, eq=False)
class Risk:
    """A risk measure, as `entropic`, `cvar` and `nested_cvar` make it."""

    formula: Expression


def entropic(rho: Operand) -> Risk:
    """`log(mean(exp(rho * cost))) / rho`; with `rho = 0`, the expectation."""
    return Risk(call("entropic", rho))


def cvar(tail: Operand, weight: Operand = 1) -> Risk:
    """`weight` times the mean of the worst `tail` share, plus `1 - weight` times the mean."""
    return Risk(call("cvar", tail, weight))


def nested_cvar(tail: Operand, weight: Operand = 1) -> Risk:
    """At each stage, `cvar` of its cost plus what follows. A `tail` of 0 is the worst outcome."""
    return Risk(call("nested_cvar", tail, weight))


def _concatenate(arrays: Iterable[Operand]) -> Expression:
    parts = [as_expression(array) for array in arrays]
    parts = [part if part.shape else part.flatten() for part in parts]
    rows = sum(len(part) for part in parts)
    return call("concat", *parts, shape=(rows, *parts[0].shape[1:]))


def _outer(a: Operand, b: Operand) -> Expression:
    left, right = as_expression(a), as_expression(b)
    product = call("outer", left, right, shape=(left.size, right.size))
    return labelled(product, axes_of(left) + axes_of(right) if left.ndim == right.ndim == 1 else ())


def _diagonal(a: Expression) -> Expression:
    return call("diag", a, shape=a.shape * 2 if a.ndim == 1 else a.shape[:1])


def _extreme(name: str, a: Expression, axis: int | None = None) -> Expression:
    if axis is None or a.ndim == 1:
        return call(name, a, shape=())
    before = (slice(None),) * axis_of(a, axis)
    slices = [a[(*before, i)] for i in range(a.shape[axis])]
    return call(name, *slices) if len(slices) > 1 else slices[0]


def _operator(operator: str) -> Callable[[Operand, Operand], Expression]:
    return lambda a, b: binary(a, operator, b)


_OPERATORS = {
    "+": "add",
    "-": "subtract",
    "*": "multiply",
    "/": "divide",
    "^": "power",
    "@": "matmul dot",
    "<": "less",
    "<=": "less_equal",
    ">": "greater",
    ">=": "greater_equal",
    "==": "equal",
    "!=": "not_equal",
    "and": "logical_and bitwise_and",
    "or": "logical_or bitwise_or",
}
for _text, _names in _OPERATORS.items():
    NUMPY_FUNCTIONS.update({getattr(np, name): _operator(_text) for name in _names.split()})
for _name in ("exp", "log", "sqrt", "abs", "sin", "cos", "floor", "ceil", "sign", "mod", "clip"):
    NUMPY_FUNCTIONS[getattr(np, _name)] = partial(call, _name)
for _name in ("sum", "mean", "prod"):
    NUMPY_FUNCTIONS[getattr(np, _name)] = partial(reduction, _name)
NUMPY_FUNCTIONS.update(
    {
        np.negative: Expression.__neg__,
        np.logical_not: Expression.__invert__,
        np.square: lambda a: a**2,
        np.floor_divide: lambda a, b: as_expression(a) // b,
        np.minimum: minimum,
        np.maximum: maximum,
        np.min: partial(_extreme, "min"),
        np.max: partial(_extreme, "max"),
        np.where: where,
        np.cumsum: Expression.cumsum,
        np.reshape: Expression.reshape,
        np.ravel: Expression.flatten,
        np.transpose: lambda a: a.T,
        np.concatenate: _concatenate,
        np.stack: as_expression,
        np.outer: _outer,
        np.diag: _diagonal,
    }
)
