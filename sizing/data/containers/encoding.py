"""Which encoding a text is in.

A byte-order mark decides first, and then the series' `encoding`. Otherwise the text is tried as UTF-16 and as UTF-8. If
it is neither, a European, Japanese, Chinese or Korean code page is guessed, and a note names it.
"""

import codecs
import re
import unicodedata

from problems.base.errors import InputError
from sizing.data.source import Source

_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_EUROPEAN = ("cp1252", "cp1250", "cp1251", "cp1254")
# Each code page keeps its punctuation and everyday characters in these ranges of two bytes.
_EAST_ASIAN = {
    "cp932": rb"[\x81-\x83\x87-\x98].",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp949": rb"[\xa1-\xa3\xa7\xb0-\xc8][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa2\xa4-\xc6].",
    "euc_jp": rb"[\xa1-\xa5\xb0-\xcf].",
}
# The same bytes are often valid in several of them. Only the right one spells the words of time, power and money.
_TELLING = frozenset(
    "年月日時时間间刻期分秒電电力量価價价格円元需要使用発發发負负荷載载功率度值値実實实績気氣气温溫計计合料金単單单"
    "년월일시간날짜전력량사용가격원발수요금기온계통"
)
_WIDE = "[\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7a3]"


def find_encoding(name: str, raw: bytes, source: Source, notes: list[str]) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    if source.encoding:
        try:
            b"a".decode(source.encoding, errors="ignore")
        except (LookupError, ValueError):  # the latter for codecs that are not for files, such as idna
            raise InputError(f"{name}: there is no encoding {source.encoding!r}; write it like cp1250") from None
        return source.encoding
    for encoding, zeros in (("utf-16-le", raw[1:200:2]), ("utf-16-be", raw[0:200:2])):
        if zeros.count(0) > 0.6 * len(zeros) > 0:
            return encoding
    try:
        _ = raw.isascii() or raw.decode("utf-8")
        return "utf-8-sig"
    except UnicodeDecodeError:
        encoding = _code_page(raw, source)
    notes.append(f"The text is not UTF-8 and was read as {encoding}.")
    return encoding


def _code_page(raw: bytes, source: Source) -> str:
    """A code page changes words, not numbers, so take the likeliest in which the study's words appear."""
    first = re.search(rb"[\x80-\xff]", raw)
    sample = raw[first.start() if first else 0 :][:1_000_000]
    texts = {}
    for page in (*_EUROPEAN, *_EAST_ASIAN, "mac_roman"):
        try:  # this decoder bears a character that the sample cuts in two
            texts[page] = codecs.getincrementaldecoder(page)().decode(sample)
        except UnicodeDecodeError:
            continue
    merits = {page: _merit(texts[page], page) for page in _EAST_ASIAN if page in texts}
    likely = sorted((page for page in merits if merits[page]), key=lambda page: -merits[page])
    if b"z\xb3/" in raw[:100_000]:  # zł per something
        likely.append("cp1250")
    if re.search(rb"(?<![A-Za-z\xc0-\xff])[\xc0-\xff]{4}", sample):  # no Latin word starts with four accents
        likely.append("cp1251")
    pages = [page for page in (*likely, *texts) if page in texts]
    words = source.words
    # The sample starts within a word, so only what follows that word's ASCII start can be looked for.
    wanted = [_folded(re.sub(r"^[ -~]+", "", word)) for word in words if not word.isascii()]
    return next((page for page in pages if all(word in _folded(texts[page]) for word in wanted)), pages[0])


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _merit(text: str, page: str) -> float:
    """0 unless the text reads as East Asian writing. An accent and its neighbour make a lone or a rare character."""
    letters = {letter for letter in set(text) if not letter.isascii() and not "\uff61" <= letter <= "\uff9f"}
    if not letters:  # half-width katakana are single bytes, and prove nothing
        return 0.0
    everyday = sum(bool(re.fullmatch(_EAST_ASIAN[page], letter.encode(page), re.DOTALL)) for letter in letters)
    share, telling = everyday / len(letters), len(letters & _TELLING)
    longest = max(map(len, re.findall(f"{_WIDE}+", text)), default=0)
    has_words = share >= 0.7 and telling >= 1 and telling + longest >= 3
    is_prose = share >= 0.9 and longest >= 3 and len(letters) >= 6
    has_kana = share >= 0.7 and page == "cp932" and re.search("[\u3041-\u30ff]{2}", text)
    if not (has_words or is_prose or has_kana):
        return 0.0
    # Hangul fills fewer rows than Chinese, which strays out of them within a few characters.
    hangul = min(len(letters) / 5, 2) if page == "cp949" and share == 1 else 0
    return telling + share + hangul
