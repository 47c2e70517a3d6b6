"""Warnings about what the design is measured against: a baseline that moves, and load that is not served."""

from collections.abc import Collection, Iterator

from problems.base.words import asset_words, number_text, percent_text, with_commas
from problems.design import Design
from problems.evaluate import Outcome
from problems.money.risk import net_flow, present_value
from problems.terms.grid import Grid
from problems.terms.load import USUAL_UNSERVED_SHARE
from problems.warnings.caution import Caution, amount_text


def free_connection(grid: Grid) -> Iterator[Caution]:
    unknown = [
        f"grid.existing_{name}"
        for name in ("export_limit_mw", "import_limit_mw")
        if getattr(grid, name) is not None and getattr(grid, f"existing_{name}") is None
    ]
    if grid.capex_per_mw and not grid.added_mw and unknown:
        yield Caution(
            "moving_baseline",
            "The grid connection has a price but costs nothing here, since the baseline is taken to have the same "
            f"connection. Set {with_commas(unknown)} to what the site has today.",
        )


def free_inverters(design: Design) -> Iterator[Caution]:
    for name, each in design.generation.items():
        if each.inverter_capex_per_mw and each.existing_mw and each.existing_inverter_mw is None:
            yield Caution(
                "moving_baseline",
                f"The inverter of {asset_words('generation', name)} costs nothing, since the baseline is taken to have "
                f"the same one. Set generation.{name}.existing_inverter_mw to what the site has today.",
            )


def unserved_load(outcome: Outcome, constrained: Collection[str]) -> Iterator[Caution]:
    design, unserved = outcome.design, outcome.life.unserved
    failing = {"the design": unserved.design} | ({} if design.is_new_site else {"the baseline": unserved.baseline})
    parts = [
        f"{who} leaves {number_text(100 * shares.max(), 3)} % of the load unserved in year {shares.argmax() + 1}"
        for who, shares in failing.items()
        if shares.any()
    ]
    if not parts or (design.is_new_site and unserved.design.max() <= USUAL_UNSERVED_SHARE):
        return
    is_restricted = any((each.flow, each.on) == ("import", "connection") for each in design.grid.restrictions.values())
    cause = "Without a grid" if design.is_off_grid else f"At the import limit{' and its restrictions' * is_restricted}"
    sentences = [f"{cause}, {with_commas(parts)}."]
    if design.is_new_site:
        sentences.append(
            "A design that serves less load looks cheaper. "
            "To limit the unserved load in a search, set search.constraints.unserved_share."
        )
    elif design.load and design.load.unserved_cost_per_mwh:
        sentences.append(_on_assumed_value(outcome))
        if unserved.design.any() and "unserved_share" not in constrained:
            sentences.append("To rule unserved load out, set search.constraints.unserved_share.")
    elif design.gensets and (unserved.design <= unserved.baseline).all() and unserved.baseline.any():
        sentences.append("Serving more of it earns nothing. To give it a value, set load.unserved_cost_per_mwh.")
    else:
        sentences.append(
            "No energy is bought for unserved load, so it counts as a saving. Set load.unserved_cost_per_mwh."
        )
    yield Caution("unserved_load", " ".join(sentences))


def _on_assumed_value(outcome: Outcome) -> str:
    """How much of the project's value is the assumed cost of unserved load."""
    design, earnings = outcome.design, outcome.life.earnings
    if not design.finance:
        return "Unserved load looks like a saving here, since its cost counts only in a cash flow. Add [finance]."
    items = outcome.tables["cashflow"]
    assumed = float(present_value(design, items["unserved"]))
    if assumed <= 0:
        return "The NPV counts that load at the cost of unserved load that the study gives."
    cash = sum(float(present_value(design, items[name])) for name in ("income", "toll", "floor") if name in items)
    npv_without = float(present_value(design, net_flow(design, earnings._replace(unserved=0 * earnings.unserved))))
    share = percent_text(assumed / (assumed + max(cash, 0.0)))
    return (
        f"The assumed value of load that would otherwise go unserved makes up {share} of the project's gain. "
        f"That value is not cash, and without it the NPV is {amount_text(npv_without, outcome)}."
    )
