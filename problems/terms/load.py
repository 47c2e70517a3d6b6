"""What the site draws."""

from problems.base.schema import Amount, Rate, Section, Series, key

USUAL_UNSERVED_SHARE = 0.001  # that a new off-grid site may have, unless the study says otherwise


class Load(Section):
    profile: Series = key(..., "The power drawn.")
    growth_per_year: Rate = key(0.0, "Compounds from year 2.")
    unserved_cost_per_mwh: Amount = key(0.0, "The cost in the cash flow of each MWh of load that cannot be supplied.")
