"""The terms of a saved design's cash flow, read back from its summary."""

from typing import Any

from problems.base.schema import parse
from problems.money.project import Asset, Project
from problems.terms.contracts import Floor, Toll
from problems.terms.finance import Finance
from problems.terms.purchase import Purchase


def amount(lines: list[dict[str, Any]], kind: str) -> float:
    return float(sum(line["quantity"] * line["price"] for line in lines if line["kind"] == kind))


def project_in(summary: dict[str, Any]) -> Project:
    """Earlier releases wrote no `project`, and had no terms besides [finance]."""
    stored, assets = summary.get("project", {}), []
    for each in stored.get("assets", ()):
        terms = parse(Purchase, {name: each[name] for name in Purchase.model_fields if name in each})
        capex = amount([summary["costs"][row] for row in each["lines"]], "capex")
        assets.append(Asset(each["name"], capex, terms.grant, terms.tax_credit, terms.depreciation))
    rest = Asset("the rest", max(summary["capex"] - sum(asset.capex for asset in assets), 0.0))
    toll = parse(Toll, stored["toll"]) if "toll" in stored else None
    floor = parse(Floor, stored["floor"]) if "floor" in stored else None
    finance, opex = parse(Finance, summary["finance"]), amount(summary["costs"], "opex")
    return Project(finance, (*assets, rest), opex, toll, floor)


def paid_mw_in(summary: dict[str, Any]) -> dict[str, list[float]]:
    """The power on which a toll and a floor are paid in each year of operation. Release 0.2 had one for all."""
    stored, years = summary.get("project", {}), summary["finance"]["years"]
    former = {name: [stored["contracted_mw"]] * years for name in ("toll", "floor") if name in stored}
    return dict(stored.get("paid_mw", former))
