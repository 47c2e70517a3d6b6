"""Results of the British system operator's auctions for response and reserve, which are in UTC without saying so."""

from sizing.data.formats.declaration import Choice, Format, row_with

_DELIVERY = ("delivery[ _]?start", "clearing[ _]?price")
_PRODUCTS = "each product has its own price; L or P is upward reserve, and H or N downward"

FORMAT = Format(
    name="NESO",
    sign=row_with("auction[ _]?product|auctionID|serviceType", *_DELIVERY),
    zone="UTC",
    stamps="start",
    time=("deliveryStart",),
    units=dict.fromkeys(("clearingPrice", "clearing price"), "GBP/MW/h"),
    about="The British system operator's auction prices for frequency response and reserve",
    usual_column=r"clearing ?price",
    choices=tuple(Choice(name, "DCL", _PRODUCTS) for name in ("auctionProduct", "auction product")),
    has_own_title=False,
)
UNTIL_2023 = FORMAT._replace(
    sign=rf"{row_with('service', 'efa[ _]?date', *_DELIVERY)}[\s\S]*\bD[CMR][LH]\t",
    choices=(Choice("Service", "DCL", _PRODUCTS),),
)
