"""A tariff's prices and charges in plain words."""

from collections.abc import Iterator

from problems.base.words import counted, number_text, percent_text
from problems.terms.billing import Billing, DemandCharge
from problems.terms.tariffs import Periods, Tier

_ALWAYS = {"months": "jan-dec", "days": "mon-sun", "hours": "0-24"}


def _when(periods: Periods | None) -> str:
    if not isinstance(periods, tuple):
        return "always"
    parts = [
        " ".join(
            text + " h" * (word == "hours") for word, whole in _ALWAYS.items() if (text := getattr(each, word)) != whole
        )
        for each in periods
    ]
    return "; ".join(parts) or "always"


def _energy_tier(tier: Tier) -> str:
    end = f" up to {number_text(1000 * tier.up_to_mwh, 10)} kWh" if tier.up_to_mwh else ""
    end = f" up to {number_text(tier.up_to_h, 10)} kWh for each kW of billing demand" if tier.up_to_h else end
    return f"{number_text(tier.price_per_mwh / 1000)} per kWh{end}{' a day' * tier.daily}"


def _demand(charge: DemandCharge) -> str:
    prices = ", then ".join(
        f"{number_text(tier.price_per_mw / 1000)} per kW"
        + (f" up to {number_text(1000 * tier.up_to_mw, 10)} kW" if tier.up_to_mw else "")
        for tier in charge.all_tiers
    )
    text = f"{prices}, on each {charge.per}'s peak"
    text += f" over {counted(charge.window_minutes, 'minute')}" if charge.window_minutes else ""
    text += f" in {_when(charge.when)}" if charge.when else ""
    text += f", due in {charge.due}" if charge.due else ""
    if ratchet := charge.ratchet:
        months = ratchet.months or f"the {counted(ratchet.months_back or 0, 'month')} before"
        text += f", and on at least {percent_text(ratchet.share)} of the peak of {months}"
    return text


def tariff_lines(billing: Billing) -> Iterator[tuple[str, str]]:
    """Each with the kind of its charge."""
    for zone in billing.calendar_tariff.zones.values() if billing.calendar_tariff else ():
        sold = f", and exports earn {number_text(zone.sell_price_per_mwh / 1000)}" if zone.sell_price_per_mwh else ""
        yield "Energy", f"{_when(zone.when)}: {', then '.join(map(_energy_tier, zone.all_tiers))}{sold}"
    yield from (("Demand", _demand(charge)) for _, charge in billing.charges)
    for kind, word in (("Fixed", "fixed_charge"), ("Minimum", "minimum_bill")):
        for unit in ("day", "month", "year"):
            if amount := getattr(billing, f"{word}_per_{unit}", 0.0):
                yield kind, f"{number_text(amount, 10)} a {unit}"
