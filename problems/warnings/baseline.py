"""Warnings about what the design is measured against: a baseline that moves, and load that is not served."""

from collections.abc import Collection, Iterator

from problems.design import Design
from problems.evaluate import Outcome
from problems.money.risk import net_flow, present_value
from problems.terms.grid import Grid
from problems.terms.load import USUAL_UNSERVED_SHARE
from problems.warnings.caution import Caution, amount_text, listed


def free_connection(grid: Grid) -> Iterator[Caution]:
    unknown = [
        f"grid.existing_{name}"
        for name in ("export_limit_mw", "import_limit_mw")
        if getattr(grid, name) is not None and getattr(grid, f"existing_{name}") is None
    ]
    if grid.capex_per_mw and not grid.added_mw and unknown:
        yield Caution(
            "moving_baseline",
            f"grid.capex_per_mw costs nothing, since the baseline has the same connection. Set {listed(unknown)}.",
        )


def free_inverters(design: Design) -> Iterator[Caution]:
    for name, each in design.generation.items():
        if each.inverter_capex_per_mw and each.existing_mw and each.existing_inverter_mw is None:
            yield Caution(
                "moving_baseline",
                f"The inverter of generation.{name} costs nothing, since the baseline has the same. "
                "Set its existing_inverter_mw.",
            )


def unserved_load(outcome: Outcome, constrained: Collection[str]) -> Iterator[Caution]:
    design, unserved = outcome.design, outcome.life.unserved
    failing = {"the design": unserved.design} | ({} if design.is_new_site else {"the baseline": unserved.baseline})
    parts = [
        f"{who} fails {100 * shares.max():.3g}% of the load in year {shares.argmax() + 1}"
        for who, shares in failing.items()
        if shares.any()
    ]
    if not parts or (design.is_new_site and unserved.design.max() <= USUAL_UNSERVED_SHARE):
        return
    is_restricted = any((each.flow, each.on) == ("import", "connection") for each in design.grid.restrictions.values())
    cause = "Without a grid" if design.is_off_grid else f"At the import limit{' and its restrictions' * is_restricted}"
    sentences = [f"{cause}, {listed(parts)}."]
    if design.is_new_site:
        sentences.append(
            "Failing load makes a design cheaper. In a search, search.constraints.unserved_share limits it."
        )
    elif design.load and design.load.unserved_cost_per_mwh:
        sentences.append(_on_assumed_value(outcome))
        if unserved.design.any() and "unserved_share" not in constrained:
            sentences.append("To rule failures out, constrain unserved_share.")
    elif design.gensets and (unserved.design <= unserved.baseline).all() and unserved.baseline.any():
        sentences.append("Serving more of it earns nothing until load.unserved_cost_per_mwh is set.")
    else:
        sentences.append(
            "Failed load is not paid for, so it counts as a saving until load.unserved_cost_per_mwh is set."
        )
    yield Caution("unserved_load", " ".join(sentences))


def _on_assumed_value(outcome: Outcome) -> str:
    """How much of the project's value is the assumed cost of unserved load."""
    design, earnings = outcome.design, outcome.life.earnings
    if not design.finance:
        return "load.unserved_cost_per_mwh counts only under [finance], so here failed load looks like a saving."
    items = outcome.tables["cashflow"]
    assumed = float(present_value(design, items["unserved"]))
    if assumed <= 0:
        return "The NPV counts that at load.unserved_cost_per_mwh."
    cash = sum(float(present_value(design, items[name])) for name in ("income", "toll", "floor") if name in items)
    npv_without = float(present_value(design, net_flow(design, earnings._replace(unserved=0 * earnings.unserved))))
    return (
        f"{assumed / (assumed + max(cash, 0.0)):.0%} of what the project gains is load that it serves, valued at "
        f"load.unserved_cost_per_mwh. That is an assumption and no cash, and without it the NPV is "
        f"{amount_text(npv_without)}."
    )
