"""Bills: each rule by hand, a plain twin on random tariffs, and plans against demand charges."""

import numpy as np
import pandas as pd
import pytest

import sizing
from tests.cases import BEHIND_THE_METER, LOSSLESS, SUN, series, study

HOURS = pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC")
MONTH = HOURS.month.to_numpy()


def site(net_mw, minutes=60, **grid):
    def timed(values):
        return series(values, minutes, "2023-01-01", "UTC")

    return {
        "timezone": "UTC",
        "grid": {"buy_price": 100, **grid},
        "load": {"profile": timed(np.maximum(net_mw, 0))},
        "generation": {"pv": {"profile": timed(np.maximum(-net_mw, 0) / 10), "existing_mw": 10}},
    }


def billed(net_mw, **grid):
    result = sizing.simulate(site(net_mw, **grid))
    assert result.bill["total_after"].sum() == pytest.approx(-result.summary["income"])
    return result.bill


def peaks(*by_month):
    """Nothing but one hour in each month."""
    return np.where((HOURS.day == 2) & (HOURS.hour == 12), np.resize(by_month, 12)[MONTH - 1], 0.0)


SPIKE = peaks(1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 5, 2)


@pytest.mark.parametrize(
    ("charge", "billed_mw"),
    [
        ({}, [1] * 10 + [5, 2]),
        ({"minimum_mw": 3}, [3] * 10 + [5, 3]),
        ({"ratchet": {"share": 0.8, "months_back": 3}}, [4, 4, 1.6] + [1] * 7 + [5, 4]),
        ({"ratchet": {"share": 0.9, "months": "dec"}}, [1.8] * 10 + [5, 2]),
        ({"ratchet": {"share": 0.8, "months_back": 11}, "due": "jan"}, [4] + [0] * 11),
        ({"when": {"months": "nov"}, "minimum_mw": 1}, [0] * 10 + [5, 0]),
        ({"when": {"hours": "13-20"}}, [0] * 12),
        ({"window_minutes": 120}, [0.5] * 10 + [2.5, 1]),
        ({"per": "year"}, 5 * np.bincount(MONTH)[1:] / 8760),
    ],
)
def test_what_a_demand_charge_bills(charge, billed_mw):
    bill = billed(SPIKE, demand_charges={"max": {"price_per_mw": 10, **charge}})
    assert bill["demand.max_after"].to_numpy() == pytest.approx(10 * np.array(billed_mw))


def test_a_demand_charge_on_15_minute_means_is_the_same_from_5_minute_data():
    """SAM 573."""
    fine, charges = np.random.default_rng(0).uniform(0, 3, 2880), {"a": {"price_per_mw": 10, "window_minutes": 15}}
    five, fifteen = (
        sizing.simulate(site(*data, demand_charges=charges)).summary["demand_cost"]
        for data in ((fine, 5), (fine.reshape(-1, 3).mean(axis=1), 15))
    )
    assert five == pytest.approx(fifteen)


def test_a_minimum_tops_up_a_sum_that_counts_as_0_if_it_is_negative():
    bill = billed(peaks(1, -1, 5), sell_price=50, minimum_bill_per_month=200, minimum_bill_per_year=4000)
    assert bill["total_after"][:3].tolist() == pytest.approx([200, 150, 500])
    assert bill["total_after"].sum() == pytest.approx(4000)


@pytest.mark.parametrize(
    ("terms", "paid"),
    [
        ({"metering": "net_metering"}, [100, 0, 0, 100, *[0] * 8]),
        ({"metering": "net_metering", "true_up_share": 0.5}, [100, 0, 0, 100, *[0] * 7, -200]),
        ({"metering": "net_metering_kwh", "true_up_price_per_mwh": 30}, [100, 0, 0, 100, *[0] * 7, -120]),
    ],
)
def test_credit_rolls_forward_and_is_trued_up(terms, paid):
    bill = billed(peaks(1, -3, 2, 2, 0, 0, 0, 0, 0, 0, -5, 1), fixed_charge_per_month=7, **terms)
    assert (bill["total_after"] - 7).tolist() == pytest.approx(paid)


def random_tariff(rng):
    def tiers(unit):
        ends = np.cumsum(rng.uniform(1, 3, 2)) * {"up_to_mwh": 60, "up_to_h": 25}[unit]
        return [*({unit: end, "price_per_mwh": rng.uniform(50, 200)} for end in ends), {"price_per_mwh": 80}]

    unit = str(rng.choice(["up_to_mwh", "up_to_h"]))
    zones = {
        "day": {"tiers": tiers(unit), "when": {"hours": "8-20"}},
        "night": {"tiers": tiers(unit), "when": "otherwise"},
    }
    flat = {"tiers": [{"up_to_mw": 2, "price_per_mw": 900}, {"price_per_mw": rng.uniform(500, 1500)}]}
    charges = {"flat": flat | {"ratchet": {"share": 0.9, "months_back": 2}}}
    charges["evening"] = {"price_per_mw": 400, "when": {"hours": "17-21", "days": "mon-fri"}}
    metering = str(rng.choice(["net_billing", "net_metering", "net_metering_kwh"]))
    extra = {"net_billing": "sell_price", "net_metering": "true_up_share", "net_metering_kwh": "true_up_price_per_mwh"}
    grid = {"buy_price": {"zones": zones}, "demand_charges": charges, "metering": metering, extra[metering]: 0.6}
    return grid | {"minimum_bill_per_month": 5000, "fixed_charge_per_day": 3}


def plain_bill(net_mw, grid):
    def through(tiers, amount, price, end):
        ends = [0, *(end(tier) for tier in tiers[:-1]), np.inf]
        return sum(
            tier[price] * np.clip(amount - low, 0, high - low)
            for tier, low, high in zip(tiers, ends, ends[1:], strict=False)
        )

    def energy(by_zone, demand_mw):
        total = sum(by_zone.values())
        costs = {
            name: through(
                zone["tiers"], total, "price_per_mwh", lambda t: t.get("up_to_mwh") or t["up_to_h"] * demand_mw
            )
            for name, zone in grid["buy_price"]["zones"].items()
        }
        return sum(costs[name] * own / total for name, own in by_zone.items() if own)

    is_day, highest = (HOURS.hour >= 8) & (HOURS.hour < 20), [max(net_mw[m == MONTH].max(), 0) for m in range(1, 13)]
    is_evening = (HOURS.hour >= 17) & (HOURS.hour < 21) & (HOURS.day_of_week < 5)
    totals, credit, bank = [], 0.0, {"day": 0.0, "night": 0.0}
    for month in range(12):
        own = month + 1 == MONTH
        flows = {"day": net_mw[own & is_day], "night": net_mw[own & ~is_day]}
        demand_mw = max(highest[month], 0.9 * highest[month - 1], 0.9 * highest[month - 2])
        if grid["metering"] == "net_billing":
            due = energy({name: flow.clip(min=0).sum() for name, flow in flows.items()}, demand_mw)
            due += grid["sell_price"] * net_mw[own].clip(max=0).sum()
        elif grid["metering"] == "net_metering":
            due = energy({name: max(flow.sum(), 0) for name, flow in flows.items()}, demand_mw)
            credit += energy({name: max(-flow.sum(), 0) for name, flow in flows.items()}, demand_mw)
            due, credit = max(due - credit, 0), max(credit - due, 0)
        else:
            due = energy({name: max(flow.sum() - bank[name], 0) for name, flow in flows.items()}, demand_mw)
            bank = {name: max(bank[name] - flow.sum(), 0) for name, flow in flows.items()}
        due += through(grid["demand_charges"]["flat"]["tiers"], demand_mw, "price_per_mw", lambda t: t["up_to_mw"])
        due += 400 * max(net_mw[own & is_evening].max(), 0) + 3 * own.sum() / 24
        totals.append(due + max(5000 - max(due, 0), 0))
    totals[-1] -= 0.6 * (credit + sum(bank.values()))
    return totals


@pytest.mark.parametrize("seed", range(12))
def test_the_bill_equals_its_plain_twin_under_every_strategy(seed):
    rng = np.random.default_rng(seed)
    grid, net_mw = random_tariff(rng), rng.normal(0, 0.7, 8760) + rng.uniform(-0.5, 1, 12)[MONTH - 1]
    strategy = [{"name": "balancing"}, {"name": "ebroker", "tuning": "daily", "iterations": 2}, {"name": "expert"}][
        seed % 3
    ]
    result = sizing.simulate(site(net_mw, **grid) | {"storage": {"a": LOSSLESS}, "strategy": strategy})
    assert result.bill["total_before"].tolist() == pytest.approx(plain_bill(net_mw, grid))
    assert result.bill["total_after"].tolist() == pytest.approx(plain_bill(-result.dispatch.grid_mw.to_numpy(), grid))
    assert result.summary["income"] == pytest.approx(-result.bill["total_after"].sum())
    assert result.summary["bound_income"] is None


def saving(net_mw, minutes=60, **grid):
    summary = sizing.simulate(site(net_mw, minutes, **grid) | {"storage": {"a": LOSSLESS}}).summary
    assert summary["bound_income"] in (None, pytest.approx(summary["income"]))
    return summary["income"] - summary["no_storage_income"]


def test_a_plan_shaves_the_peak_that_a_ratchet_carries_on():
    """1 MW comes off November, and so 0.8 MW off the other months. Their own peaks do not count."""
    charge = {"price_per_mw": 10, "ratchet": {"share": 0.8, "months_back": 11}}
    assert saving(SPIKE, demand_charges={"a": charge}) == pytest.approx(10 + 11 * 8)


def test_a_plan_sees_the_metering_window():
    net_mw = np.tile([0.0, 0, 0, 0, 4, 0, 0, 0], 12)
    assert saving(net_mw, 15, demand_charges={"a": {"price_per_mw": 10, "window_minutes": 60}}) == pytest.approx(2.5)


def test_a_plan_sees_the_price_at_the_margin():
    """The night's first tier is cheap, but the month's total lies in its dear second."""
    night = {"tiers": [{"up_to_mwh": 10, "price_per_mwh": 10}, {"price_per_mwh": 150}], "when": {"hours": "0-12"}}
    document = site(
        np.ones(24 * 31), buy_price={"zones": {"night": night, "day": {"price_per_mwh": 100, "when": "otherwise"}}}
    )
    result = sizing.simulate(document | {"storage": {"a": LOSSLESS}})
    assert result.summary["income"] - result.summary["no_storage_income"] == pytest.approx(60 * (50 - 1400 / 744))


def test_under_net_metering_at_one_price_a_battery_saves_nothing():
    assert saving(np.tile([1.0, -0.5], 400), metering="net_metering") == pytest.approx(0, abs=1e-6)


def test_a_switch_of_tariff_is_a_choice_and_is_valued_against_the_old_one():
    document = site(
        np.ones(8760),
        buy_price={"values": [{"zones": {"all": {"price_per_mwh": p, "when": "otherwise"}}} for p in (90, 110)]},
    )
    document |= {"finance": {"years": 2, "discount_rate": 0}, "search": {"objectives": ["npv"]}}
    assert sizing.sweep(document, progress=False).summary["search"]["assumptions"]
    result = sizing.sweep(document, overrides={"grid.existing_tariff.buy_price": 100}, progress=False)
    assert (result.summary["npv"], result.summary["search"]["assumptions"]) == (pytest.approx(2 * 87_600), {})
    assert result.bill["savings"].sum() == pytest.approx(87_600)


@pytest.mark.slow
def test_a_consumer_reads_of_a_bill_and_savings(tmp_path):
    result = sizing.simulate("commercial", overrides={"days": 62, "finance": None}, out=tmp_path)
    for text in (repr(result), (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "Demand, facilities" in text
        assert "Savings" in text
        assert "Baseline income" not in text
    assert sizing.load(tmp_path).bill.equals(result.bill)


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({"true_up_share": 1}, "has no effect without metering"),
        (
            {"demand_charges": {"a": {"price_per_mw": 1, "per": "year", "due": "jan"}}},
            'applies only with per = "month"',
        ),
        ({"demand_charges": {"a": {"tiers": [{"price_per_mw": 1, "up_to_mw": 1}]}}}, "the last has none"),
        ({"demand_charges": {"a": {"price_per_mw": 1, "window_minutes": 90}}}, "whole number of the data's steps"),
        ({"demand_charges": {"a": {"price_per_mw": 1, "when": {"days": "holiday"}}}}, "names holidays"),
        (
            {"metering": "net_metering_kwh", "buy_price": series([1] * 48, start="2023-01-01", zone="UTC")},
            "cannot bank",
        ),
        ({"existing_tariff": {"fixed_charge_per_day": 1}}, "needs its own buy_price"),
    ],
)
def test_terms_that_cannot_be_billed_are_refused(grid, words):
    with pytest.raises(sizing.InputError, match=words):
        sizing.simulate(site(np.ones(48), **grid))


def net_metered(metering, strategy=(), timezone="Europe/Berlin", **grid):
    hour = np.arange(8784) % 24
    zones = {
        "peak": {"price_per_mwh": 550, "when": {"hours": "16-21"}},
        "off": {"price_per_mwh": 250, "when": "otherwise"},
    }
    document = study(
        0 * hour, pv=2.0 * (abs(hour - 12) < 4), load=0.6 + 0 * hour, store={"energy_mwh": 8, "power_mw": 4}
    )
    document |= {"timezone": timezone, "grid": {"buy_price": {"zones": zones}, "metering": metering, **grid}}
    return sizing.simulate(document | {"strategy": strategy or {"name": "optimal", "horizon_h": 36}}).summary


def test_under_net_metering_resale_is_warned_of_and_lapsing_credit_leaves_no_bound():
    free, banned = net_metered("net_metering"), net_metered("net_metering", storage_may_export=False)
    assert "resells_grid_energy" in [each["code"] for each in free["warnings"]]
    assert free["bound_income"] is None
    assert not banned["warnings"]


def test_stores_that_raise_a_bill_without_a_bound_are_warned_of():
    summary = net_metered("net_metering_kwh", {"name": "expert"})
    assert summary["income"] < summary["no_storage_income"]
    assert (summary["capture"], summary["warnings"][0]["code"]) == (None, "worse_than_resting")


@pytest.mark.parametrize("metering", ["net_metering", "net_metering_kwh"])
@pytest.mark.parametrize("strategy", BEHIND_THE_METER)
def test_a_tiny_store_does_not_make_a_netted_site_curtail_its_exports(metering, strategy):
    """One more MWh would lapse and cost the fee, but all the others earn the retail price."""
    document = site(np.tile(0.5 - 2.1 * SUN, 365), metering=metering, export_fee_per_mwh=5)
    tiny = {"storage.battery": {"energy_mwh": 1e-6, "power_mw": 1e-6}, "strategy": strategy}
    summary = sizing.simulate(document, overrides=tiny).summary
    assert summary["curtailed_mwh"] == 0
    assert summary["income"] == pytest.approx(-365 * 6 * 1.6 * 5, rel=1e-4)


@pytest.mark.parametrize(("horizon_h", "least_share"), [(None, 0.999), (36, 0.7)])
def test_a_year_of_plans_shifts_the_peak_zones_load_and_no_more(horizon_h, least_share):
    """The peak zone draws 3 MWh a day at 550, and the other has 2.6 MWh to spare, which would lapse."""
    summary = net_metered("net_metering_kwh", {"name": "optimal", "horizon_h": horizon_h}, timezone="UTC")
    best = 366 * (550 * 3 - 250 * (3 / 0.95**2 - 2.6))
    assert least_share * best <= summary["income"] - summary["no_storage_income"] <= 1.001 * best
