"""What is bought and on which terms: all that a cash flow needs besides the earnings.

The depreciation basis is the capex less grants, less `basis_reduction` of the tax credit. What a schedule leaves at the
end is written off in the last year.

A generator, a genset or a store can have its own grant, tax credit and depreciation. Each replaces that of `[finance]`
for this asset alone. The other assets share the project's grant by their capex.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels.state import Floats
from problems.design import Design
from problems.money.timeline import written_off
from problems.terms.contracts import Floor, Toll
from problems.terms.finance import Depreciation, Finance, Grant, TaxCredit

OWN_TERMS = ("grant", "tax_credit", "depreciation")


class Asset(NamedTuple):
    """Where it has no terms of its own, those under [finance] apply. Amounts may be columns of samples."""

    name: str
    capex: Any
    grant: Grant | None = None
    tax_credit: TaxCredit | None = None
    depreciation: Depreciation | str | None = None


class Project(NamedTuple):
    finance: Finance
    assets: tuple[Asset, ...]  # the last is all that has no terms of its own
    opex: Any  # in the first year
    toll: Toll | None = None
    floor: Floor | None = None
    has_gensets: bool = False

    @property
    def capex(self) -> Any:
        return sum(asset.capex for asset in self.assets)

    def dearer(self, capex: Any, opex: Any) -> "Project":
        """By these factors."""
        assets = tuple(asset._replace(capex=asset.capex * capex) for asset in self.assets)
        return self._replace(assets=assets, opex=self.opex * opex)


def project_of(design: Design) -> Project:
    assert design.finance is not None
    assets = [
        Asset(name, each.capex, each.grant, each.tax_credit, each.depreciation)
        for name, each in design.purchases.items()
        if each.has_own_terms
    ]
    rest = Asset("the rest", max(design.capex - sum(asset.capex for asset in assets), 0.0))
    project = Project(design.finance, (*assets, rest), design.opex, has_gensets=bool(design.gensets))
    if not design.contracts:
        return project
    return project._replace(toll=design.contracts.toll, floor=design.contracts.floor)


class Support(NamedTuple):
    """What the state gives for one asset."""

    grant: Any
    credit: Any
    depreciation: Floats  # by year


def _granted(grant: Grant | None, capex: Any) -> Any:
    return np.minimum(grant.share * capex + grant.amount, capex) if grant else 0.0


def support(project: Project) -> list[Support]:
    """For each asset. Those without a grant of their own share that under [finance] by their capex."""
    finance, found = project.finance, []
    sharing = sum(asset.capex for asset in project.assets if not asset.grant)
    common_share = _granted(finance.grant, sharing) / np.where(sharing > 0, sharing, 1.0) if finance.grant else 0.0
    for asset in project.assets:
        grant = _granted(asset.grant, asset.capex) if asset.grant else common_share * asset.capex
        basis, credit = asset.capex - grant, 0.0
        if terms := asset.tax_credit or finance.tax_credit:
            credit = terms.share * basis
            basis = basis - terms.basis_reduction * credit
        found.append(Support(grant, credit, basis * written_off(finance, asset.depreciation)))
    return found
