"""Marginal values by finite differences of dynamic programs, and a policy's errors against them.

Each case is one stock or several independent ones, so a small program per stock is exact for all.
Every stock has the row  stock == prev(stock) + arrival + what is decided.
"""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from .grids import Array, autoregression, certainty_equivalent, lattice_law, shifted

Row = dict[str, float]  # of a decisions file
Range = tuple[float, float]  # the slopes to either side; they differ at a kink
# (probabilities, [outcome, level]) to [level]
Measure = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Case:
    text: str
    # By the heading of a duals file: its true value, from a stage's row and the row before.
    truth: dict[str, Callable[[Row, Row], Range]]
    states: Sequence[str]
    # The columns of a history that begins at the stage before.
    observed: Sequence[str]


def slopes_at(levels: Array, values: Array, level: float, reach: float = 0.5) -> Range:
    """Over the cells within so many of the level, and inward at the ends."""
    step = levels[1] - levels[0]
    slopes = np.diff(values) / step
    place = (level - levels[0]) / step
    first, last = np.clip(np.floor([place - reach, place + reach]), 0, len(slopes) - 1).astype(int)
    return float(slopes[first : last + 1].min()), float(slopes[first : last + 1].max())


def nested_cvar(tail: float, weight: float) -> Measure:
    def measure(chances: Array, costs: Array) -> Array:
        order = np.argsort(-costs, axis=0)
        reached = np.minimum(np.cumsum(chances[order], axis=0), tail)
        shares = np.diff(reached, axis=0, prepend=0) / tail
        worst = (shares * np.take_along_axis(costs, order, axis=0)).sum(axis=0)
        return np.asarray(weight * worst + (1 - weight) * (chances @ costs))

    return measure


class Reservoir:
    """150 units of room, a turbine of 60 and a demand of 70, whose rest costs ever more."""

    STEP, DISCOUNT = 0.25, 0.97

    def __init__(
        self,
        months: int,
        phase: float = 0,
        rho: float = 0,
        measure: Measure | None = None,
        smooth: bool = False,
        laps: int = 1,
    ) -> None:
        self.levels = np.arange(0, 150 + self.STEP, self.STEP)
        self.water = np.arange(0, 700, self.STEP)
        hydro = np.arange(0, 60 + self.STEP, self.STEP)
        burnt = 70 - hydro
        cost = burnt + 2 * np.maximum(burnt - 15, 0) + 7 * np.maximum(burnt - 30, 0)
        if smooth:
            cost = 0.1 * burnt**2
        # By the position in the year, and in its money: of the later stages, and from there on.
        self.later: dict[int, Array] = {}
        self.onward: dict[int, Array] = {}
        later = np.zeros_like(self.levels)
        cells = np.arange(len(self.water))
        for t in list(range(months, 0, -1)) * laps:
            self.later[t] = later
            onward = np.full_like(self.water, np.inf)
            for used, paid in enumerate(cost):
                kept = np.minimum(cells[used:] - used, len(later) - 1)
                np.minimum(onward[used:], paid + later[kept], out=onward[used:])
            self.onward[t] = onward
            median = 40 * np.exp(0.5 * np.cos(2 * np.pi * (t + phase) / months))
            inflows, chances = lattice_law(
                lambda u, median=median: median * np.exp(0.4 * ndtri(u)),  # type: ignore[misc]
                self.STEP,
            )
            arrived = np.rint(inflows / self.STEP).astype(int)[:, None] + cells[: len(later)]
            costs = onward[np.minimum(arrived, len(onward) - 1)]
            later = self.DISCOUNT * (
                measure(chances, costs)
                if measure
                else certainty_equivalent(chances, costs, rho * self.DISCOUNT ** (t - 1))
            )

    def truth(self, entry: str = "") -> dict[str, Callable[[Row, Row], Range]]:
        def position(row: Row) -> int:
            return (int(row["stage"]) - 1) % len(self.later) + 1

        def stored(row: Row, _: Row) -> Range:
            return slopes_at(self.levels, self.later[position(row)], row["stored" + entry])

        def water(row: Row, before: Row) -> Range:
            level = before.get("stored" + entry, 60) + row["inflow" + entry]
            return slopes_at(self.water, self.onward[position(row)], level)

        return {"stored" + entry: stored, "water" + entry: water}


def reservoirs(
    count: int = 1,
    months: int = 12,
    risk: str = "expectation",
    smooth: bool = False,
    endless: bool = False,
) -> Case:
    """`risk` may also be "entropic(rho)", or for one reservoir "nested_cvar(tail, weight)"."""
    name, _, arguments = risk.partition("(")
    numbers = [float(word) for word in arguments.rstrip(")").split(",") if word]
    burnt = "0.1 * (70 - hydro)^2" if smooth else "cheap + 3 * middle + 10 * dear"
    sources = f"""
cheap = {{ size = {count}, lower = 0, upper = 15 }}
middle = {{ size = {count}, lower = 0, upper = 15 }}
dear = {{ size = {count}, lower = 0 }}"""
    phases = [k * months / count for k in range(count)]
    text = f"""
stages = {months}
{"repeat_from = 1" if endless else ""}
[random]
inflow = "lognormal(log(40) + 0.5 * cos(2 * pi * (t + {phases}) / {months}), 0.4)"
[variables]
stored = {{ size = {count}, lower = 0, upper = 150, initial = 60 }}
hydro = {{ size = {count}, lower = 0, upper = 60 }}
spill = {{ size = {count}, lower = 0 }}{"" if smooth else sources}
[constraints]
water = "stored + hydro + spill == prev(stored) + inflow"
{"" if smooth else 'demand = "hydro + cheap + middle + dear == 70"'}
[objective]
minimize = "sum({burnt})"
discount = {Reservoir.DISCOUNT}
risk = "{risk}"
"""
    truth = {}
    for k, phase in enumerate(phases):
        program = Reservoir(
            months,
            phase,
            rho=numbers[0] if name == "entropic" else 0,
            measure=nested_cvar(*numbers) if name == "nested_cvar" else None,
            smooth=smooth,
            laps=60 // months + 2 if endless else 1,
        )
        truth |= program.truth(f"[{k + 1}]")
    states = [name for name in truth if name.startswith("stored")]
    return Case(text, truth, states, [f"inflow[{k + 1}]" for k in range(count)])


def battery(hours: int = 24) -> Case:
    """The value of the charge depends on the price, and has a kink at every whole unit."""
    text = (Path(__file__).parent / "models" / "battery.toml").read_text()
    chain = autoregression(0.8, 0.2, hours, per_sigma=24)
    levels, value = np.arange(5.0), np.zeros((len(chain.points), 5))
    later = {}
    for t in range(hours, 0, -1):
        later[t] = value
        price = 50 * np.exp(chain.points - 0.3 * np.sin(2 * np.pi * t / 24))[:, None]
        moves = [(0, 0), (1, -price / 0.9), (-1, 0.9 * price)]
        best = np.max([gain - shifted(-value, move) for move, gain in moves], axis=0)
        value = chain.transition @ best

    def level(row: Row, _: Row) -> Range:
        values = [np.interp(row["swing"], chain.points, at) for at in later[int(row["stage"])].T]
        return slopes_at(levels, np.array(values), row["level"], reach=1e-3)

    return Case(
        text.replace("hours = 24", f"hours = {hours}"), {"level": level}, ["level"], ["swing"]
    )


def lots(items: int = 1, weeks: int = 8) -> Case:
    """Stocks with backlogs and a fixed cost for each order, which comes before the next demand."""
    text = f"""
stages = {weeks}
[random]
demand = "normal({[20] * items}, 6)"
[variables]
stock = {{ size = {items}, lower = -150, upper = 150, initial = 30 }}
order = {{ size = {items}, lower = 0 }}
setup = {{ size = {items}, binary = true }}
[constraints]
balance = "stock == prev(stock) + order - demand"
switch = "order <= 200 * setup"
[objective]
minimize = "sum(40 * setup + 2 * order + max(0.5 * (stock - order), 6 * (order - stock)))"
"""
    step = 0.1
    levels = np.arange(-1500, 1501) * step
    demands, chances = lattice_law(lambda u: 20 + 6 * ndtri(u), step)
    left = np.arange(len(levels)) - np.rint(demands / step).astype(int)[:, None]
    later, value = {}, np.zeros_like(levels)
    for t in range(weeks, 0, -1):
        later[t] = value
        ordered = 40 + np.minimum.accumulate((value + 2 * levels)[::-1])[::-1] - 2 * levels
        onward = np.maximum(0.5 * levels, -6 * levels) + np.minimum(value, ordered)
        value = chances @ onward[np.clip(left, 0, len(levels) - 1)]

    def truth(name: str) -> Callable[[Row, Row], Range]:
        return lambda row, _: slopes_at(levels, later[int(row["stage"])], row[name])

    states = [f"stock[{k + 1}]" for k in range(items)]
    observed = [f"demand[{k + 1}]" for k in range(items)]
    return Case(text, {name: truth(name) for name in states}, states, observed)


def read_rows(path: Path) -> list[Row]:
    with path.open() as file:
        return [{k: float(v) for k, v in row.items() if v} for row in csv.DictReader(file)]


def with_rows_before(rows: list[Row]) -> list[tuple[Row, Row]]:
    return [(row, rows[i - 1] if row["stage"] > 1 else {}) for i, row in enumerate(rows)]


def history(case: Case, row: Row, before: Row) -> str:
    """The history file that leads to this row of a decisions file."""
    names = [*case.observed, *case.states]
    lines = [["stage", *(f'"{name}"' for name in names)]]
    if before:
        lines.append([f"{before['stage']:.0f}", *(repr(before[name]) for name in names)])
    seen = [repr(row[name]) for name in case.observed]
    lines.append([f"{row['stage']:.0f}", *seen, *[""] * len(case.states)])
    return "".join(",".join(line) + "\n" for line in lines)


def as_row(advice: dict[str, dict[str, float | list[float]]], *keys: str) -> Row:
    """These keys of `decide --json`, by the headings of files."""
    row: Row = {}
    for key in keys:
        for name, value in advice[key].items():
            if isinstance(value, list):
                row |= {f"{name}[{k + 1}]": entry for k, entry in enumerate(value)}
            else:
                row[name] = value
    return row


def errors(case: Case, points: Sequence[tuple[Row, Row]], found: Sequence[Row]) -> Array:
    """[point, heading]: the distance from the truth, over the truth's mean size for that name."""
    truth = np.array([[of(*point) for of in case.truth.values()] for point in points])
    given = np.array([[row[name] for name in case.truth] for row in found])
    distance = np.abs(given - np.clip(given, truth[..., 0], truth[..., 1]))
    names = np.array([heading.partition("[")[0] for heading in case.truth])
    return np.asarray(distance / [np.abs(truth[:, names == name]).mean() for name in names])
