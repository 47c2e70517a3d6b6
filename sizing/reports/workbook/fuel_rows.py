"""Each genset's fuel as formulas, so that its price can be changed."""

import numpy as np

from sizing.reports.workbook.model import MoneyModel
from sizing.reports.workbook.yearly_sheet import Row, Rows


def sets_with_fuel(model: MoneyModel) -> dict[int, str]:
    """The gensets that burn any, in the design or in the baseline, by their places in the study."""
    names = model.summary["gensets"] if model.has_fuel else ()
    litres = ("fuel_l", "baseline_fuel_l")
    return {
        place: name
        for place, name in enumerate(names)
        if any(model.flows[f"gensets.{name}.{word}"].any() for word in litres)
    }


def fuel_rows(model: MoneyModel) -> tuple[Rows, Rows]:
    """The income's row for fuel, and the rows that it rests on. They read the cell `fuel_price_N` of each set."""
    if not model.has_fuel:
        return {}, {}
    flows, words = model.flows, model.words
    index = (1 + model.finance.price_escalation) ** np.arange(model.finance.years, dtype=float)
    rows, saved = {"fuel_index": model.input_row("Fuel price index", index, "number")}, []
    for place, name in sets_with_fuel(model).items():
        litres = ""
        for word, sign in (("baseline_fuel_l", ""), ("fuel_l", "-")):
            if (own := flows[f"gensets.{name}.{word}"]).any():
                rows[f"{word}_{place}"] = model.input_row(words.item(f"gensets.{name}.{word}"), own)
                litres += f"{sign}{{{word}_{place}}}"
        saved.append(f"fuel_price_{place}*{{fuel_index}}*({litres})")
    return {"fuel_saved": Row(words.item("fuel_saved"), "+".join(saved), flows["fuel_saved"])}, rows
