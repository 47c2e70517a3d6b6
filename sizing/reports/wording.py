"""Figures and free variables as people read them: named, rounded, and in kW for a small site."""

import math
from typing import Any, NamedTuple

from problems.base.figures import glossary
from problems.base.words import capitalised, counted
from sizing.reports.key_labels import asset_name, asset_title, key_unit, step_labels
from sizing.results.result import figure_of

_SMALL_MWH = 4000  # a year's generation and load, below which kW reads better
_ITEMS = {
    "opex": "O&M",
    "unserved": "Worth of load served",
    "replacement": "Replacement cells",
    "augmentation": "Added cells",
    "equity_net": "To equity",
    "storage_gain": "Income from the stores",
    "reserve_income": "Income from reserves",
    "intraday_income": "Income from intraday",
    "hedge_income": "Income from the hedge",
    "toll_fee": "Toll's fee",
    "toll_given_up": "Given up for the toll",
    "base_case_payment": "Base case can pay",
    "downside_payment": "Downside can pay",
    "genset_replacement": "New gensets",
}
_AS_BILL = {  # a consumer's income is the bill with its sign turned
    "income": "Bill",
    "income_after_wear": "Bill and wear",
    "baseline_income": "Bill before",
    "no_storage_income": "Bill without storage",
    "bound_income": "Lowest possible bill and wear",
}
_WITH_GENSETS = {
    "income": "Bill and gensets",
    "income_after_wear": "Bill, gensets and wear",
    "baseline_income": "Bill and gensets before",
    "no_storage_income": "Bill and gensets without storage",
    "bound_income": "Lowest possible bill, gensets and wear",
}
_OFF_GRID = {
    "income": "Fuel and running cost",
    "income_after_wear": "Fuel, running cost and wear",
    "baseline_income": "Fuel and running cost before",
    "no_storage_income": "Fuel and running cost without storage",
    "bound_income": "Lower limit on fuel, running cost and wear",
}
_OF_A_NEW_SITE = {"npv": "Net present cost"} | {
    f"npv_{end}": f"{word} net present cost"
    for end, word in (("mean", "Mean"), ("p50", "P50"), ("p90", "P90"), ("worst", "Worst"))
}
_ITEMS_OF_A_NEW_SITE = {"income": "Genset costs", "fuel_saved": "Fuel", "unserved": "Unserved load"}
_OF_A_SET = {
    "hours": "hours",
    "fuel_l": "fuel (L)",
    "fuel_cost": "fuel cost",
    "running_cost": "running cost",
    "baseline_fuel_l": "fuel before (L)",
}
_ASSETS = ("generation", "storage", "gensets")
_UNSAID = (*_ASSETS, "finance", "contracts")  # the rest of the key says enough
_OF_STORES = {"export": "discharge", "import": "charge"}


class Quantity(NamedTuple):
    label: str
    unit: str
    scale: float  # from the result files' unit to `unit`
    is_money: bool = False
    names: dict[str, str] | None = None  # for values that are text
    keeps_case: bool = False  # its label starts with a name that the user gave

    @property
    def title(self) -> str:
        return self.label if self.keeps_case else capitalised(self.label)

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def number(self, value: Any) -> str:
        """The value without its unit."""
        if isinstance(value, str):
            return (self.names or {}).get(value, value)
        if value is None or math.isnan(value):
            return "–"
        value = value * self.scale
        if self.is_money:
            return money(value)
        if self.label.endswith("DSCR"):
            return f"{value:.2f}"
        if self.unit == "years":
            return f"{value:,.1f}".removesuffix(".0")
        return f"{value:.2f}" if self.unit == "%" else rounded(value)

    def text(self, value: Any) -> str:
        number = self.number(value)
        return number if number == "–" or isinstance(value, str) else f"{number} {self.unit}".strip()


def restriction_label(name: str, restriction: dict[str, Any]) -> str:
    flow = restriction["flow"]
    return f"{name}: limit on {_OF_STORES[flow] if restriction['on'] == 'storage' else flow}"


def rounded(value: float) -> str:
    """About four significant digits, and never an exponent."""
    if abs(value) < 1e-9:
        return "0"
    text = f"{value:,.{max(0, 3 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def money(value: float) -> str:
    if abs(value) >= 1e6:
        return f"{value / 1e6:,.{2 if abs(value) >= 1e7 else 3}f} M"
    return f"{round(value, 2) + 0.0:.2f}" if 0 < abs(value) < 100 else f"{round(value) + 0.0:,.0f}"


def item_label(column: str) -> str:
    """A line of the cash flow."""
    if column.startswith("storage_gain_"):
        return f"{_ITEMS['storage_gain']} in a year like {column.removeprefix('storage_gain_')}"
    if column.startswith("gensets."):
        _, name, word = column.split(".")
        return f"{name}, {_OF_A_SET[word]}"
    return _ITEMS.get(column, column.replace("_", " ").capitalize())


class Wording:
    """The names and units for one result."""

    def __init__(self, summary: dict[str, Any]) -> None:
        self.summary, self.currency = summary, summary["currency"] or ""
        self.glossary = glossary(
            summary["generation"], summary["storage"], summary.get("reserves", ()), summary.get("gensets", ())
        )
        years = summary["steps"] * summary["step_minutes"] / 525_600
        energy = ((summary["generation_mwh"] or 0) + (summary["load_mwh"] or 0)) / years
        stored = sum(store["energy_mwh"] or 0 for store in summary["storage"].values())
        self.prefix = "k" if 0 < energy + 365 * stored < _SMALL_MWH else "M"
        self.is_off_grid, self.is_new_site = "off_grid" in summary, summary.get("off_grid", {}).get("is_new", False)
        self.is_consumer = self.is_off_grid or (bool(summary["load_mwh"]) and (summary["baseline_income"] or 0) < 0)
        self._as_costs = _OFF_GRID if self.is_off_grid else _WITH_GENSETS if summary.get("gensets") else _AS_BILL
        self._as_costs = self._as_costs | _OF_A_NEW_SITE if self.is_new_site else self._as_costs
        self.power = self._in_unit("Power", "MW")
        self.energy = self._in_unit("Energy", "MWh")
        self.price = self._in_unit("Price", "money/MWh")
        self.money = self._in_unit("Money", "money")

    def __call__(self, name: str) -> Quantity:
        """A figure or a free variable, by its dotted key."""
        group, _, rest = name.partition(".")
        asset = rest.partition(".")[0]
        return self._quantity(name)._replace(keeps_case=group in _ASSETS and asset_title(asset) == asset)

    def _quantity(self, name: str) -> Quantity:
        if self.is_consumer and name in self._as_costs:
            return self.money._replace(label=self._as_costs[name], scale=-1.0)
        if name == "solved_price" and (solve := self.summary.get("solve")):
            return Quantity("Solved cost" if solve["is_cost"] else "Solved price", self._unit_of_key(solve["key"]), 1.0)
        if name in self.glossary:
            return self._in_unit(self.glossary[name].label, self.glossary[name].unit)
        return self._of_key(name)

    def _of_key(self, key: str) -> Quantity:
        """A free variable or a tuned parameter, in the unit in which the study spells it."""
        path = tuple(key.split("."))
        labels = step_labels(path)[path[0] in _UNSAID and len(path) > 1 :]
        label, unit = " ".join(labels).replace("to be added", "added"), key_unit(path[-1], self.currency)
        names = self.summary.get("offers", {}).get(key)
        if path[-1] == "coupled_to":
            names = {name: f"DC, at {asset_name(name)}" for name in self.summary["generation"]} | {"none": "AC"}
        return Quantity(label, "%", 100.0) if unit == "fraction" else Quantity(label, unit, 1.0, names=names)

    def _unit_of_key(self, key: str) -> str:
        """Of a price or a cost, as the study spells it."""
        money = self.currency or "money"
        return key_unit(key.rpartition(".")[2], money) or (f"{money}/MW/h" if key.startswith("reserves.") else money)

    def _in_unit(self, label: str, unit: str) -> Quantity:
        thousand = 1000.0 if self.prefix == "k" else 1.0
        if unit in ("MW", "MWh"):
            return Quantity(label, self.prefix + unit[1:], thousand)
        if unit == "money/MWh":
            return Quantity(label, f"{self.currency or 'money'}/{self.prefix}Wh", 1 / thousand)
        if unit == "money":
            return Quantity(label, self.currency, 1.0, is_money=True)
        return Quantity(label, {"fraction": "%", "number": ""}.get(unit, unit), 100.0 if unit == "fraction" else 1.0)

    def item(self, column: str) -> str:
        """A line of the cash flow."""
        if self.is_new_site and column in _ITEMS_OF_A_NEW_SITE:
            return _ITEMS_OF_A_NEW_SITE[column]
        return "Savings" if self.is_consumer and column == "income" else item_label(column)

    def figure(self, name: str) -> str:
        """The summary's value of a figure, with its unit."""
        return self(name).text(figure_of(self.summary, name))

    def picks(self) -> dict[str, int]:
        """The marked designs' titles and their rows in the front, the recommended one first."""
        titles, is_chosen = {}, "chosen" in self.summary["search"]["picks"]
        for name, row in sorted(self.summary["search"]["picks"].items(), key=lambda pick: " " in pick[0]):
            word, _, figure = name.partition(" ")
            if name == "recommended" and self.summary["verdict"] == "buy_nothing" and not is_chosen:
                word = "least loss"
            if figure and self(figure).scale < 0:
                word = "lowest" if word == "highest" else "highest"
            titles[f"{word.capitalize()} {self.inline(figure) if figure else ''}".strip()] = row
        return titles

    def plotted(self) -> tuple[str, str]:
        """The two figures over which a front is drawn. A single objective is drawn against what it costs."""
        first, *others = self.summary["search"]["objectives"]
        if others:
            return first, others[0]
        partners = ("capex", "npv") if self.summary["npv"] is not None else ("income", "curtailed_mwh")
        return next(name for name in partners if name != first), first

    @property
    def span(self) -> str:
        """What the operating figures cover, to follow "in"."""
        days = self.summary["steps"] * self.summary["step_minutes"] / 1440
        return "the first year" if round(days) in (365, 366) else f"the data's {counted(round(days, 2), 'day')}"

    def inline(self, name: str) -> str:
        """A figure's label within a sentence."""
        label = self(name).label
        return label if not label[1].islower() or "." in name else label[0].lower() + label[1:]
