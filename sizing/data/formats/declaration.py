"""How a format is declared."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_CELL = r"[^\t\n]*\t"


class Choice(NamedTuple):
    """A column that tells a format's series apart."""

    column: str
    usual: str
    meaning: str
    falls_back: bool = False  # unless `where` chooses, each time takes the lowest of these numbers that has a value


class Format(NamedTuple):
    """Patterns are searched in a file's first rows, with tabs between the cells."""

    name: str = ""
    sign: str = ""  # the pattern that tells the format
    zone: str | None = None  # or "standard": the site's winter time, all year
    stamps: Literal["start", "end", "within"] | None = None
    typical: str | None = None  # the pattern that marks a dummy year
    ending: str | None = None  # the pattern of the columns that are means over the step before their stamp
    solar_time: bool = False  # unless it says UTC, its hours are those of its longitude's 15° zone
    header: tuple[str, ...] | None = None  # for a file that has none
    time: tuple[str, ...] | None = None
    units: Mapping[str, str] = {}  # by column
    facts: Mapping[str, str] = {}  # patterns for latitude, longitude, offset_h, rated_kw and sun_h
    weather: Mapping[str, str] = {}  # the columns of ghi, dni, dhi, temp_air and wind_speed
    is_for_wind: bool = False  # its files hold wind speeds at heights, and `inspect` proposes a turbine
    about: str = ""  # what its files hold, in plain words
    block_hours: str | None = None  # the column of texts such as "00h to 04h"; a price per MW is then per block
    usual_column: str | None = None  # the pattern of the plain name that `inspect` proposes
    choices: tuple[Choice, ...] = ()
    has_own_title: bool = True  # otherwise any text around the table is a user's, and may name another clock
    only_in: str | None = None  # the pattern of the zones that bear a weak sign out
    note: str = ""

    def read_facts(self, text: str) -> dict[str, float]:
        found = {name: re.search(pattern, text, re.IGNORECASE) for name, pattern in self.facts.items()}
        return {name: float(each[1].replace(",", ".")) for name, each in found.items() if each}


def weather_columns(ghi: str, dni: str, dhi: str, temp_air: str, wind_speed: str) -> dict[str, str]:
    return {"ghi": ghi, "dni": dni, "dhi": dhi, "temp_air": temp_air, "wind_speed": wind_speed}


def cells_of_row(row: str, **places: int) -> dict[str, str]:
    """Patterns for cells of one row, counted from 0."""
    return {name: rf"{row}(?:{_CELL}){{{place}}}{NUMBER}" for name, place in places.items()}


def row_with(*names: str) -> str:
    """The pattern for the start of a row that has all these cells, in any order. Each name is a pattern."""
    return "(?m:^)" + "".join(rf"(?=(?:[^\n]*\t)?(?:{name})(?:[\t\n]|\Z))" for name in names)
