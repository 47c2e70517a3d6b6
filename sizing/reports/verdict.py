"""What a reader must be told first: whether to buy at all, how the design was chosen, and the warnings."""

from typing import Any

from problems.base.words import key_words, with_commas
from sizing.reports.wording import Wording, rounded
from sizing.results.result import Result, choices_of, under_headline

BUY_NOTHING = "Buy nothing"


def says_buy_nothing(result: Result) -> bool:
    return bool(result.summary["verdict"] == "buy_nothing")


def top_lines(result: Result) -> list[str]:
    verdict = [f"{BUY_NOTHING}. {shortfall(result)}"] if says_buy_nothing(result) else []
    return [*verdict, *filter(None, [solved_line(result)]), *(f"Warning: {text}" for text in warning_texts(result))]


def solved_line(result: Result) -> str:
    summary, words = result.summary, Wording(result.summary)
    if not (solve := summary.get("solve")) or summary["solved_price"] is None:
        return ""
    target, price = words(solve["figure"]), words("solved_price")
    is_bid = solve["key"].startswith("contracts.") and not solve["is_cost"]
    bid = " That is the lowest bid that meets the target." if is_bid else ""
    return (
        f"This design has an {words.inline(solve['figure'])} of {target.text(solve['target'])} "
        f"if {key_words(solve['key'])} is {words.figure('solved_price')}.{bid} All figures are at that value, "
        f"and not at the {price.number(solve['given'])} that the study gives."
    )


def tax_basis(result: Result) -> str:
    tax = "after tax" if result.summary["finance"]["tax_rate"] else "after tax (none assumed)"
    return f"{tax}, before debt" if result.summary["debt"] else tax


def npv_basis(result: Result) -> str:
    """What a reader must know to compare the NPV with another."""
    return f"at {rounded(100 * result.summary['finance']['discount_rate'])} %, {tax_basis(result)}"


def basis_line(result: Result) -> str:
    if result.summary["npv"] is None:
        return ""
    words = Wording(result.summary)
    return f"The {words.inline('npv')} is {words.figure('npv')}, discounted {npv_basis(result)}."


def warning_texts(result: Result) -> list[str]:
    texts = [each["text"] for each in result.summary["warnings"]]
    if result.summary["format"] == 1:
        texts.append("An earlier release wrote these results, without warnings and later corrections. Run them again.")
    elif str(result.summary.get("version")).startswith(("0.1.", "0.2.")):
        texts.append("An earlier release wrote these results, and some figures were corrected since. Run them again.")
    return texts


def _hurdle_rate(result: Result) -> float | None:
    rate: float | None = result.study.get("search", {}).get("hurdle_rate")
    return rate


def shortfall(result: Result) -> str:
    """How far the best design is from paying."""
    summary, words = result.summary, Wording(result.summary)
    search = summary.get("search", {})
    is_chosen = "chosen" in search.get("picks", ())  # by report --design, so others may pay
    search = {} if is_chosen else search
    best: dict[str, Any] = search.get("nearest_to_paying", summary)
    if not best["npv"]:
        return "No design that was tried pays." if search or "two_stage" in summary else "This design adds nothing."
    name = "hurdle_npv" if best.get("hurdle_npv") is not None and best["hurdle_npv"] < best["npv"] else "npv"
    rate = summary["finance"]["discount_rate"] if name == "npv" else _hurdle_rate(result)
    subject = "This design is"
    if search:
        sizes = ", ".join(f"{words(key).label} {words(key).text(best['design'][key])}" for key in choices_of(result))
        subject = f"No design pays. The best, with {sizes}, is" if sizes else subject
    text = f"{subject} {words.money.text(-best[name])} short of an NPV of 0 at {words('irr').text(rate)}"
    text += "" if name == "npv" else ", the hurdle rate"
    text += f", on a capex of {words.money.text(best['capex'])}." if best["capex"] else "."
    if (irr := best.get("highest_irr", best.get("irr"))) is not None:
        text += f" {'The highest' if search else 'Its'} IRR is {words('irr').text(irr)}."
    return f"{text} It was chosen by hand; the table has the recommended one." if is_chosen else text


def choice_lines(result: Result) -> list[str]:
    """By which rule the recommended design was chosen, and what that passes over."""
    summary, words = result.summary, Wording(result.summary)
    if result.front is None or "design" not in summary:
        return []
    search, lines = summary["search"], []
    if search["assumptions"]:
        given = with_commas(f"{key_words(key)} is {words(key).text(own)}" for key, own in search["assumptions"].items())
        lines.append(f"This answer assumes that {given}. Each other value of an assumption has an answer of its own.")
    if says_buy_nothing(result) or "chosen" in search["picks"]:
        return lines
    front = under_headline(result, result.front)
    own = result.front.iloc[search["picks"]["recommended"]]
    if "not on the front" in own["note"]:
        return [*lines, "No design of the front pays, so the recommended one is the best of those that do."]
    if solve := summary.get("solve"):
        lines.append("Each design earns the target at a price of its own, so the designs are ranked by that price.")
        if len(search["objectives"]) == 1:
            return lines
    if summary["hurdle_npv"] is not None and not solve:
        rate = words("irr").text(_hurdle_rate(result))
        return [*lines, f"The recommended design has the front's highest NPV at the hurdle rate of {rate}."]
    if len(front) == 1:
        return lines
    text = "The recommended design is a compromise between the objectives."
    if solve or words.is_new_site:
        return [*lines, text]
    if summary["npv"] is not None and (richest := front.iloc[int(front["npv"].argmax())])["npv"] > own["npv"]:
        text += (
            f" It gives up {words.money.text(richest['npv'] - own['npv'])} against the highest NPV."
            " Set search.hurdle_rate to choose by the return that you require."
        )
    return [*lines, text]
