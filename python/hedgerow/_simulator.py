"""A user's function as the law of a random quantity. See binding/simulator.hpp for how it runs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._expression import Array, Shape
from ._model_file import Entry

# (stage, previous, noise) to the values at that stage. Each array has one row per path.
StepFunction = Callable[[int, Any, Array], ArrayLike]


@dataclass
class Simulator:
    entry: Entry
    step: StepFunction
    shape: Shape
    initial: Array | None  # without it, the quantity has no memory
    draws: int
    law: str

    def stand_in(self) -> str:
        """A formula that reads the last value, makes the draws, and differs for each entry."""
        formula = f"sum({self.law}(0, 1, {self.draws}))"
        if self.initial is not None:
            formula += f" + sum(prev({self.entry.name}))"
        if self.shape:
            formula += f" + reshape(range({math.prod(self.shape)}), {list(self.shape)})"
        return f"floor({formula})"

    def __call__(self, stage: int, carried: Array, noise: Array) -> Array:
        shape = (len(noise), *self.shape)
        previous = None
        if carried.size:
            previous = carried.reshape(shape)
        elif self.initial is not None:
            previous = np.broadcast_to(self.initial, shape).copy()
        values = np.array(self.step(stage, previous, noise), dtype=np.float64, order="C")
        if values.shape != shape and (self.shape or values.shape != (*shape, 1)):
            raise self.entry.error(
                f"the simulator returned the shape {values.shape} at stage {stage}, and must "
                f"return {shape}: one row per path"
            )
        if not np.isfinite(values).all():
            raise self.entry.error(f"the simulator returned NaN or an infinity at stage {stage}")
        return values

    def check_is_a_function(self, stage: int) -> None:
        """A path must follow from its own noise, or neither a seed nor a tree means anything."""
        random = np.random.default_rng(0)
        sample = random.standard_normal if self.law == "normal" else random.random
        noise, nothing = sample((64, self.draws)), np.empty(0)
        whole = self(stage, nothing, noise.copy())
        half = self(stage, nothing, noise[32:].copy())
        if not np.allclose(whole[32:], half, rtol=1e-9, atol=1e-9 * np.abs(whole).max()):
            raise self.entry.error(
                "the simulator gave two results for the same noise. It must take all its chance "
                "from `noise`, and compute each row from that row alone"
            )
