"""The plant whose costs a contract is held against: one YAML file each in ``conf/technology``."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from capoptix_dist.schema import Finite, NonNegative, Positive


@dataclass(frozen=True, kw_only=True)
class Technology:
    """Costs per nameplate MW, in the market's currency. The defaults give the paper's break-even equation.

    ``capex`` is spent now. ``fixed_om`` and ``ancillary_revenue`` are per year. The plant runs when the price
    is above ``marginal_cost``; with None it always runs and burns no fuel. ``lifetime`` counts years from the
    start of delivery; with None, the contract alone must repay the plant.
    """

    name: str = "plant"
    capex: NonNegative
    fixed_om: NonNegative
    earns_before_delivery: bool = True
    marginal_cost: Finite | None = None
    availability: Annotated[float, Field(gt=0, le=1)] = 1.0
    lifetime: Positive | None = None
    ancillary_revenue: NonNegative = 0.0

    @property
    def follows_paper(self) -> bool:
        return self == Technology(name=self.name, capex=self.capex, fixed_om=self.fixed_om)

    @property
    def label(self) -> str:
        """A sentence for the output: which equation and which costs are used."""
        costs = (
            f"{self.name}: CapEx {self.capex:,.0f} per MW and O&M {self.fixed_om:,.0f} per MW-year, "
            "in the market's currency"
        )
        if self.follows_paper:
            return (
                f"Break-even and NetCONE use the paper's equation ({costs}). It pays the plant from today, "
                "before it is built, at full output and with no fuel cost, so it flatters a real plant."
            )
        terms = [
            "earns from today" if self.earns_before_delivery else "earns once it is built",
            "always runs, with no fuel cost"
            if self.marginal_cost is None
            else f"runs above a constant marginal cost of {self.marginal_cost:g} per MWh",
            f"is available {self.availability * 100:g}% of the time",
        ]
        if self.lifetime is not None:
            terms.append(f"lasts {self.lifetime:g} years")
        if self.ancillary_revenue:
            terms.append(f"gets {self.ancillary_revenue:,.0f} per MW-year for ancillary services")
        return (
            f"Break-even and NetCONE are for a plant ({costs}) that {', '.join(terms[:-1])} and {terms[-1]}."
        )
