"""What a committee looks for first, against cases worked by hand."""

import numpy as np
import pytest

import sizing
from sizing.reports import headline, markets, statements
from sizing.reports.assumptions import assumptions_in_words
from sizing.reports.text_tables import figures_table
from tests.cases import DAY, LOSSLESS, over_years

PV = over_years({2023: np.where(DAY == 12, 1, 0)})
PRICE = over_years({2023: np.select([DAY == 3, DAY == 20], [20, 120], 50)})


def farm(**changes):
    """The farm sells 2 MWh a day at 50. The battery buys 1 MWh at 20, and sells it at 120."""
    study = {
        "timezone": "Europe/Berlin",
        "currency": "EUR",
        "grid": {"sell_price": PRICE, "export_limit_mw": 5, "import_limit_mw": 1, "capex_per_mw": 10_000},
        "generation": {"pv": {"profile": PV, "existing_mw": 2}},
        "storage": {"battery": LOSSLESS | {"energy_mwh": 1, "capex_per_mwh": 9e4, "opex_per_year": 1500}},
        "strategy": {"name": "optimal"},
        "finance": {"years": 4, "discount_rate": 0.07},
    }
    existing = {"grid.existing_export_limit_mw": 5, "grid.existing_import_limit_mw": 0}
    return sizing.simulate(study, overrides=existing | changes)


def rows(table):
    return {label: cells for label, *cells in table.rows}


def test_the_investment_is_told_apart_from_the_plant_that_exists():
    result = farm()
    assert headline.title(result) == "Add 1,000 kWh of battery (1,000 kW) and 1,000 kW of import capacity"
    assert rows(markets.first_year(result).table)["Energy market"] == ["36,500", "73,000", "36,500"]
    assert rows(markets.stores_per_mw(result).table) == {"Energy market": ["36.50"]}
    capex = {label: cells[-1] for label, cells in rows(statements.capex_table(result)).items()}
    assert capex == {"Battery": "90,000", "Import capacity": "10,000", "Total": "100,000"}
    assert rows(statements.ebitda_by_year(result).table) == {"Each of 1 to 4": ["36,500", "-1,500", "35,000"]}
    assert headline.cards(result)[0].basis == "at 7 %, after tax (none assumed)"


def test_energy_under_a_ppa_counts_there_with_its_whole_price():
    result = farm(**{"generation.pv.added_mw": 1, "contracts.ppa": {"price_per_mwh": 80, "share": 0.5}})
    table = rows(markets.first_year(result).table)
    assert table["Contracts"] == ["29,200", "43,800", "14,600"]  # half of 2 MWh, and then of 3, at 80
    assert table["Energy market"] == ["18,250", "63,875", "45,625"]


def test_sources_meet_uses_and_the_profit_bears_the_interest():
    debt = {"share": 0.5, "rate": 0.1, "years": 4, "fee_share": 0.02, "dsra_months": 6}
    terms = {"construction": [0.4, 0.6], "grant": {"share": 0.2}, "tax_rate": 0.25, "debt": debt}
    result = farm(**{f"finance.{name}": value for name, value in terms.items()})
    sources, uses = statements.sources_and_uses(result)
    payment = 40_000 * 0.1 / (1 - 1.1**-4)
    assert uses == pytest.approx({"capex": 1e5, "fee": 800, "interest": 1600, "debt_service_reserve": payment / 2})
    assert sources == pytest.approx({"grant": 2e4, "drawn": 4e4, "equity_net": sum(uses.values()) - 6e4})
    first = statements.profit_and_loss(result).loc[2]
    assert first[["ebitda", "ebit", "before_tax"]].tolist() == pytest.approx([35_000, 15_000, 15_000 - 4000 - 200])
    assert first.tax == pytest.approx(-0.25 * (10_800 - 1600))  # the interest during construction is carried forward
    assert rows(statements.ebitda_by_year(result).table)["2"][5:7] == [f"{-payment:,.0f}", f"{35_000 / payment:.2f}"]
    assert headline.cards(result)[0].basis == "at 7 %, after tax, before debt"


def test_only_the_assumptions_in_use_are_listed():
    def listed(result):
        return {label for table in assumptions_in_words(result) for label, _ in table.rows}

    idle = {"Tax losses", "Depreciation", "Tuning days", "Metering", "Availability", "Highest SOC", "Objectives"}
    assert not listed(farm()) & idle
    changes = {"finance.tax_rate": 0.3, "storage.battery.availability": 0.9}
    assert listed(farm(**changes)) & idle == {"Tax losses", "Depreciation", "Availability"}


def test_no_figure_repeats_a_word():
    labels = [label.lower().split() for label, *_ in figures_table(farm(**{"load.profile": PV})).rows]
    assert ["storage", "throughput,", "share", "of", "the", "load"] in labels
    assert all(len(set(words)) == len(words) for words in labels)


def test_the_weeks_flows_do_not_share_a_panel():
    legends = [[text.get_text() for text in axes.get_legend().get_texts()] for axes in farm().plot("week").axes]
    assert legends == [["Generation"], ["Grid"], ["battery"], ["battery"], ["Buy and sell"]]


def test_a_zero_that_means_something_is_listed_and_the_price_of_nothing_is_not():
    changes = {
        "grid.restrictions.noon": {"flow": "export", "on": "storage", "share": 0, "when": {"hours": "11-14"}},
        "finance.debt": {"share": 0.5, "rate": 0, "years": 2},
        "generation.pv.capex_per_mw": 5e5,
    }
    tables = {table.title: dict(table.rows) for table in assumptions_in_words(farm(**changes))}
    assert (tables["Restriction: noon"]["Share"], tables["Finance"]["Loan, rate"]) == ("0 %", "0 %")
    assert "Capex" not in tables["Generation: PV"]


def test_a_break_even_price_says_that_other_capex_comes_on_top():
    labels = [label for label, *_ in figures_table(farm(**{"storage.battery.capex_fixed": 1000})).rows]
    assert "Battery break-even price, on top of its other capex" in labels


def test_a_toll_stands_below_the_total_that_the_cash_flow_calls_income():
    table = rows(markets.first_year(farm(**{"contracts.toll": {"price_per_mw_year": 5e4, "share": 0.5}})).table)
    assert [table[label][-1] for label in ("Total", "Toll", "Total with the toll")] == ["36,500", "6,750", "43,250"]
