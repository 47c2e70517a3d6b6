"""How long a site lasts if its grid fails, and what that is worth."""

import numpy as np
import pytest

import sizing
from tests import plain_gensets
from tests.cases import DIESEL, LOSSLESS, SCALED, random_store, study
from tests.mixes import random_genset

FULL = LOSSLESS | {"energy_mwh": 4, "backup_soc": 1}


def backed_up(load, store=FULL, **outages):
    document = study(np.zeros(len(load)), load=load, buy=np.full(len(load), 100), store=store)
    return document | {"outages": outages, "strategy": {"name": "balancing"}}


def codes(result):
    return [each["code"] for each in result.summary["warnings"]]


@pytest.mark.parametrize("seed", range(12))
def test_every_start_against_the_plain_twin(seed):
    rng = np.random.default_rng(seed)
    store, pv = random_store(rng), np.maximum(rng.normal(1, 2, 40), 0)
    store["backup_soc"] = store["soc_initial"]
    document = study(np.full(40, 20), pv=pv, load=rng.uniform(0, 3, 40), buy=np.full(40, 21), store=store, minutes=30)
    document |= {"outages": {"hours": 4.2, "critical_share": rng.uniform(0.5, 1)}, "strategy": {"name": "balancing"}}
    if seed % 3:
        document["gensets"] = {name: random_genset(rng) for name in "gh"[: seed % 3]}
        document["outages"]["fuel_l"] = rng.uniform(100, 600)
    result = sizing.simulate(document)
    socs = np.append(store["soc_initial"], result.dispatch.battery_soc[:-1])
    lasts_h, failed_mwh = np.transpose([plain_gensets.outage_from(document, *each) for each in enumerate(socs)])
    assert result.dispatch["outage.lasts_h"].clip(upper=4.5).tolist() == lasts_h.tolist()
    assert result.summary["survival_share"] == pytest.approx((lasts_h > 4.2).mean())
    assert result.summary["outage_unserved_mwh"] == pytest.approx(failed_mwh.mean())
    assert result.survival.survival_share[:9].tolist() == pytest.approx([(lasts_h > n / 2).mean() for n in range(9)])
    assert result.dispatch.battery_soc.min() >= store["backup_soc"] - 1e-9


def test_a_stores_losses_shorten_the_outage_that_it_outlasts():
    stores = FULL, FULL | {"discharge_efficiency": 0.7}, FULL | {"standby_mw": 0.5, "power_mw": 2}
    lasts_h = [sizing.simulate(backed_up([1] * 24, store, hours=4)).dispatch["outage.lasts_h"] for store in stores]
    assert [set(each) for each in lasts_h] == [{4}, {2}, {2}]


def test_an_outage_that_starts_with_a_full_battery_ends_and_reports_what_failed():
    summary = sizing.simulate(backed_up([1] * 24, hours=48)).summary
    assert (summary["survival_share"], summary["outage_unserved_mwh"]) == pytest.approx((0, 44))


def test_a_site_that_never_fails_is_followed_for_a_week():
    result = sizing.simulate(backed_up([1] * 24, hours=4) | {"gensets": {"diesel": DIESEL}})
    assert (result.summary["survival_share"], result.dispatch["outage.lasts_h"].min()) == (1, 168)
    assert result.survival.baseline_survival_share.min() == 1
    assert "endless_fuel" in codes(result)


def test_the_tank_runs_dry():
    document = backed_up([1] * 24, None, hours=4, fuel_l=2.5 * 330) | {"gensets": {"diesel": DIESEL}}
    result = sizing.simulate(document)
    assert (set(result.dispatch["outage.lasts_h"]), result.summary["outage_unserved_mwh"]) == ({2}, 1.5)
    assert "endless_fuel" not in codes(result)


@pytest.mark.slow
def test_in_an_outage_no_restriction_warranty_or_season_of_backup_holds():
    store = FULL | {"max_cycles_per_day": 0, "ramp_per_minute": 0.001, "summer": {"soc_min": 0.5, "soc_max": 1}}
    document = backed_up([1] * 24, store, hours=4)
    document["grid"] |= {
        "storage_may_export": False,
        "restrictions": {"x": {"flow": "export", "on": "storage", "share": 0}},
    }
    assert sizing.simulate(document).summary["survival_share"] == 1
    in_summer = sizing.simulate(document, overrides={"storage.battery.summer.months": "jan-mar"})
    assert set(in_summer.dispatch["outage.lasts_h"]) == {2}


@pytest.mark.parametrize(("availability", "saved_mwh"), [(1, 4), (0.9, 3.6)])
def test_the_cash_flow_counts_the_load_that_no_longer_fails(availability, saved_mwh):
    store = FULL | {"availability": availability}
    result = sizing.simulate(backed_up([1] * 24, store, hours=6, per_year=2, cost_per_mwh=1000) | {"finance": SCALED})
    assert result.cashflow.unserved[1:].tolist() == pytest.approx([2 * 1000 * saved_mwh] * 10)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["optimal", "economic", "ebroker"])
def test_a_store_that_is_kept_full_rests_under_any_strategy(strategy):
    document = backed_up([1] * 48, hours=4) | {"strategy": {"name": strategy}}
    document["grid"]["sell_price"][::2] = 500  # above the price of buying
    result = sizing.simulate(document)
    assert (result.summary["survival_share"], result.dispatch.battery_soc.min()) == pytest.approx((1, 1))


def test_survival_can_size_the_backup():
    document = backed_up([1] * 24, FULL | {"capex_per_mwh": 1e3}, hours=5) | {"finance": SCALED}
    document |= {"search": {"objectives": ["npv"], "constraints": {"survival_share": {"min": 0.99}}}}
    sizes = {"storage.battery.energy_mwh": {"min": 0, "max": 8, "step": 1}}
    result = sizing.sweep(document, overrides=sizes, progress=False)
    assert result.summary["storage"]["battery"]["energy_mwh"] == 5
