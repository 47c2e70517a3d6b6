"""The windows of daily plans laid end to end, each as it looks when its plan is made."""

from typing import Any, NamedTuple

import numpy as np

from kernels.exact.windows import Windows
from kernels.state import SERIES, Ints, Site
from problems.dispatch.reserves import Bids, without_reserves
from problems.dispatch.rows.layout import Layout

_MORNING_H = 8


class Seen(NamedTuple):
    site: Site
    bids: Bids | None
    layout: Layout
    sold_steps: Ints  # product by window: in the first so many, it is sold already


def _sold_end(block: Ints, first: Ints, midnight: Ints) -> Ints:
    """A block that runs through midnight is sold with the next day's, unless it has begun when the plan is made."""
    start = np.append(block, len(block))[midnight]
    return np.where(start >= first, start, np.searchsorted(block, midnight))


def windows_seen(outlook: Site, bids: Bids | None, windows: Windows, batch: range, *, for_a_rule: bool = False) -> Seen:
    """What lies beyond a series' `known_steps` repeats what lies before it, as in `look_ahead`.

    A tuned rule knows generation and load only until its next midnight, so `for_a_rule` those repeat from there.

    No price on the energy that is left can tell what the next reserves will need. So a plan that sells reserves and
    values that energy also gets the next morning, as a copy of the same hours a day before.
    """
    first, until, last = (each[batch.start : batch.stop] for each in (windows.starts, windows.starts[1:], windows.ends))
    steps, a_day = last - first, round(24 / outlook.step_h)
    midnight = outlook.day_starts[np.searchsorted(outlook.day_starts, first)]
    sold_until = last if bids and bids.are_sold else np.minimum(midnight, last)
    sold_ends = [last if bids.are_sold else _sold_end(block, first, midnight) for block in bids.block] if bids else []
    sold_steps = np.minimum(np.array(sold_ends, np.int64).reshape(-1, len(first)), last) - first
    has_morning = bool(bids and windows.values_the_rest and not for_a_rule) & (last - a_day >= sold_until)
    lengths = steps + has_morning * np.minimum(round(_MORNING_H / outlook.step_h), len(outlook.hour) - last)

    span_starts = np.append(0, np.cumsum(lengths))
    span = np.repeat(np.arange(len(lengths)), lengths)
    ahead = np.arange(len(span)) - span_starts[span]
    is_morning = ahead >= steps[span]
    offset, start = ahead - a_day * is_morning, first[span]
    place = start + offset

    def source(known_steps: Any) -> Ints:
        return np.asarray(start + offset % known_steps)

    known = outlook.known_steps
    generation, load = (source(np.minimum(each, (until - first)[span]) if for_a_rule else each) for each in known[:2])
    sources = {
        "generation_mw": generation,
        "coupled_mw": generation,
        "load_mw": load,
        "buy_price": source(known.buy_price),
    }
    sources |= dict.fromkeys(("sell_price", "premium", "export_premium", "firm_premium"), source(known.sell_price))
    series: dict[str, Any] = {name: getattr(outlook, name)[sources.get(name, place)] for name in SERIES}
    site = without_reserves(outlook._replace(**series))

    day = np.searchsorted(outlook.day_starts, place, side="right") + is_morning * len(outlook.day_starts)
    previous = np.where(ahead > 0, np.arange(len(span)) - 1, -1)
    layout = Layout(span_starts, previous, day, place, followed=ahead < (until - first)[span])
    if bids:
        price = np.array([own[source(each)] for own, each in zip(bids.price, bids.known_steps, strict=True)])
        block = bids.block[:, place] + is_morning * len(outlook.hour)
        is_sold = ahead < sold_steps[:, span]
        bids = bids._replace(block=block, price=price, most_mw=bids.most_mw[..., place], is_sold=is_sold)
    return Seen(site, bids, layout, sold_steps)
