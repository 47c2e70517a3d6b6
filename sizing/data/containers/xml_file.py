"""An XML file, parsed with entities off and handed to the format that knows its elements.

XML that declares entities is refused, since a few of them can expand to fill the memory.
"""

import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from problems.base.errors import InputError
from sizing.data.formats import entsoe, green_button
from sizing.data.formats.channel import Channel
from sizing.data.table.kinds import NoTable

# Not any "<", since a header may read <DATE>,<TIME>.
SIGN = re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE|[\w:.-]+(?:\s+[\w:]+\s*=|>\s*\n\s*<|><))", re.IGNORECASE)


def xml_channels(name: str, raw: bytes, notes: list[str]) -> list[Channel]:
    root = _parse(name, raw)
    if green_button.is_green_button(root):
        return green_button.channels(name, root, notes)
    if entsoe.is_entsoe(root):
        return entsoe.channels(name, root)
    raise NoTable(
        f"{name}: is XML of the kind <{root.tag[:60]}>, and holds neither Green Button readings "
        "nor an ENTSO-E document; save the series as CSV"
    )


def _parse(name: str, raw: bytes) -> Element:
    """The tree, without namespaces: publishers differ in their prefixes and versions."""
    if re.search(rb"<html[\s>]", raw[:1000], re.IGNORECASE):
        raise NoTable(f"{name}: is a web page; open it in a spreadsheet program, and save it as .xlsx or .csv")
    try:
        root: Element = fromstring(raw.lstrip())
    except DefusedXmlException:
        raise InputError(f"{name}: declares XML entities, which are not read; take its DOCTYPE out") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{name}: is not well-formed XML ({str(error)[:100]}); fetch it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.text = element.text and element.text.strip()
    return root
