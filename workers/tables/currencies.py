"""Which currency a heading names, and the user's rate for one that is not the euro."""

import re
from dataclasses import replace

from workers.phrases import quoted
from workers.tables.problems import Problem, Question
from workers.tables.reading import Reading

EURO = "EUR"
KRONER = "kr"  # of Denmark, Norway, Sweden or Iceland
# Of each of these, a euro has always bought more than one. A rate below one is then the wrong way round.
SMALLER = "DKK NOK SEK ISK PLN CZK HUF RON BGN RSD UAH MKD BAM AUD NZD CAD".split()
CURRENCIES = [EURO, *SMALLER, "GBP", "CHF", "USD"]
_SPELLINGS = {
    **{code: code.lower() for code in CURRENCIES},
    EURO: "eur|euros?|eurocents?|€",
    "GBP": "gbp|£|pence|p(?= ?/ ?kwh)",
    "CHF": "chf|rp|rappen",
    "USD": r"usd|\$",
    "PLN": "pln|zł",
    "CZK": "czk|kč",
    "HUF": "huf|ft(?= ?/)",
    "RON": "ron|lei(?= ?/)",
    KRONER: "kr|kroner|kronor|øre|öre|ore(?= ?/)",
}
_NAMED = {code: re.compile(rf"(?<![^\W\d_])(?:{spelt})(?![^\W\d_])") for code, spelt in _SPELLINGS.items()}


def currencies_in(text: str) -> set[str]:
    """The codes of those that a heading or cell names, as in `Price (kr/kWh)` or `SpotPriceDKK`."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z]{3}|[A-Z][a-z]{2}\b)|(?=[€£$])|(?<=[€£$])", " ", text[:200]).casefold()
    found = {code for code, pattern in _NAMED.items() if pattern.search(apart)}
    return found - {KRONER} if found & {"DKK", "NOK", "SEK", "ISK"} else found


def per_euro(currency: str, scope: str, place: Problem, reading: Reading) -> float | None:
    """How much of the currency a euro buys. Nobody but the user knows the rate that should hold."""
    if currency == EURO:
        return 1.0
    key, given = reading.key(scope, "rate"), reading.answer(scope, "rate")
    rate = float(given.replace(",", ".")) if given and re.fullmatch(r"[0-9]{1,6}([.,][0-9]{1,12})?", given) else 0.0
    cause = f"The prices are in {currency}, and studies are in euros."
    if given and not rate:
        cause = f"{quoted(given)} is not a rate, such as 7.46."
    elif given and rate < 1 and currency in (*SMALLER, KRONER):
        cause = f"A euro buys more than one {currency}, so {given} is the wrong way round."
        rate = 0.0
    prompt = f"How many {currency} does one euro buy? The prices of {place.file} are divided by it."
    doubt = replace(place, message=f"{cause} Answer {key} with the {currency} that one euro buys.")
    reading.ask(Question(key, prompt, default=given if rate else None, file=place.file), doubt)
    if rate:
        reading.note(f"Converted at {rate:g} {currency} to the euro.", place.file, column=place.column)
    return rate or None
