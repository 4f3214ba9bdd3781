"""Make demand and generation out of two tables of hourly MW, and say what was chosen or left out."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from capoptix_dist.economics.adequacy import excess_demand
from capoptix_dist.errors import InputError
from capoptix_dist.schema import unknown

MAX_SCENARIOS = 1000
# Rounding in a file keeps its total from being the exact sum of its parts.
_TOTAL_TOLERANCE = 1e-3


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """``scales`` is keyed as the user wrote it: by a source's name, or by a part that several names share."""

    demand_scale: float = 1.0
    scales: Mapping[str, float]

    @property
    def sources_label(self) -> str:
        return ", ".join(f"{key} ×{scale:g}" for key, scale in self.scales.items()) or "none"

    @property
    def label(self) -> str:
        return f"demand ×{self.demand_scale:g}" + (f", {self.sources_label}" if self.scales else "")


def scenarios(demand_scales: Sequence[float], scales: Mapping[str, Sequence[float]]) -> list[Scenario]:
    """Every combination of the factors."""
    axes = [list(dict.fromkeys(axis)) for axis in (demand_scales, *scales.values())]
    if not 1 <= (count := math.prod(map(len, axes))) <= MAX_SCENARIOS:
        raise InputError(
            f"The scales make {count:,} scenarios. Give each a value, and at most {MAX_SCENARIOS:,} in all."
        )
    return [
        Scenario(demand_scale=demand, scales=dict(zip(scales, factors, strict=True)))
        for demand, *factors in itertools.product(*axes)
    ]


@dataclass(frozen=True, kw_only=True, eq=False)
class Balance:
    """``matches`` has the sources that each key of a scenario stands for."""

    demand: pd.Series
    generation: pd.DataFrame
    matches: dict[str, list[str]]
    warnings: tuple[str, ...]

    @classmethod
    def of(
        cls,
        demands: pd.DataFrame,
        sources: pd.DataFrame,
        *,
        demand_column: str | None,
        scales: Mapping[str, Sequence[float]],
    ) -> "Balance":
        demand = _demand(demands, demand_column)
        matches = {key: _matching("source", key, sources) for key in scales}
        names = [name for matched in matches.values() for name in matched]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two keys of adequacy.scale match {twice[0]}. Make them more specific.")
        # A source that is off in every scenario must not cost the hours that it lacks.
        is_off = [name for key, matched in matches.items() if not any(scales[key]) for name in matched]
        empty = [name for name in sources if name not in is_off and sources[name].isna().all()]
        generation = sources.drop(columns=[*is_off, *empty])
        _check_sources(generation, demand)
        warnings = [f"Left out, as it has no values: {', '.join(empty)}."] if empty else []
        return cls(
            demand=demand,
            generation=generation,
            matches={
                key: [name for name in matched if name in generation] for key, matched in matches.items()
            },
            warnings=(*warnings, *_coverage(demand, generation)),
        )

    def excess(self, scenario: Scenario) -> pd.Series:
        scales = {name: scale for key, scale in scenario.scales.items() for name in self.matches[key]}
        return excess_demand(self.demand, self.generation, demand_scale=scenario.demand_scale, scales=scales)

    @property
    def description(self) -> str:
        scaled = "".join(
            f" The scale {key!r} applies to {', '.join(names)}."
            for key, names in self.matches.items()
            if names
        )
        sources = ", ".join(self.generation)
        return f"Demand is the column {self.demand.name}. Generation is the sum of {sources}.{scaled}"


def _matching(what: str, key: str, table: pd.DataFrame) -> list[str]:
    wanted = key.casefold().replace("_", " ")
    spelled = {name: name.casefold().replace("_", " ") for name in table}
    exact = [name for name, spelling in spelled.items() if spelling == wanted]
    if found := exact or [name for name, spelling in spelled.items() if wanted in spelling]:
        return found
    raise unknown(what, key, list(table))


def _demand(table: pd.DataFrame, column: str | None) -> pd.Series:
    if column is None:
        return table.dropna(axis=1, how="all").iloc[:, 0]
    first, *others = _matching("demand column", column, table)
    if others:
        raise InputError(
            f"adequacy.demand_column={column} matches {first} and {others[0]}. Give the whole name."
        )
    return table[first]


def _check_sources(generation: pd.DataFrame, demand: pd.Series) -> None:
    cure = "Leave it out with a scale of 0, as in adequacy.scale={NAME:0}."
    if generation.columns.empty:
        raise InputError("No source of generation is left. Give at least one a scale above 0.")
    if demand.name in generation and generation[demand.name].equals(demand):
        raise InputError(f"The generation table holds the demand, {demand.name}, as a source. {cure}")
    means = generation.dropna().mean()
    for name in generation if len(means) > 2 else ():
        misfit = (2 * generation[name] - generation.sum(axis=1, skipna=False)).abs().mean()
        if misfit < _TOTAL_TOLERANCE * means[name] and (means.drop(name) != 0).sum() > 1:
            raise InputError(f"{name} is the total of the other sources, and would count twice. {cure}")


def _coverage(demand: pd.Series, generation: pd.DataFrame) -> list[str]:
    known = demand.dropna().index
    gaps = generation.reindex(known).isna()
    lost = int(gaps.any(axis=1).sum())
    if not lost:
        return []
    worst = gaps.columns[np.argmax(gaps.sum().to_numpy())]
    return [
        f"{lost:,} of {len(known):,} hours of demand are left out, as a source has no value there (most "
        f"often {worst}). A scale of 0 leaves out the source instead."
    ]
