"""Which component of cost a line of the company's ledger is."""

import re

from scenarios.table import fold, squeeze

COMPONENT_WORDS = {
    "fixed": "upkeep site facility facilities rent lease",
    "production": "manufacturing purchase purchasing",
    "remanufacturing": "remanufacture refurbishment refurbishing",
    "holding": "inventory storage carrying",
    "transport": "freight shipping transportation carriage haulage trucking linehaul courier parcel airfreight "
    "seafreight inboundfreight outboundfreight",
    "duty": "duties tariff customs",
    "depreciation": "",
    "repair": "",
    "handling": "picking packing",
    "shortage": "",
    "co2": "carbon",
}
_COMPONENTS = {word: name for name, words in COMPONENT_WORDS.items() for word in (name, *words.split())}
_NEUTRAL = re.compile(
    r"\d+|(?:cost|expense|charge|fee)s?|paid|and|of|in|out|(?:in|out)(?:bound|wards?)|imports?|exports?|domestic"
    r"|international|air|sea|ocean|road|rail|warehouse|plant|factory|stock|warranty|direct"
)


def component_of(account: str) -> str | None:
    """None unless every word of the name points to one component or says nothing.

    "Customs duty" is duty, but "Freight income" and "Office rent" are no cost of ours, and "Warehousing" may be rent,
    handling or holding. A component before a colon, as in "handling: Warehousing", settles it.
    """
    stated, colon, _ = account.partition(":")
    if colon and squeeze(stated) in COMPONENT_WORDS:
        return squeeze(stated)
    words = [word for word in re.findall(r"[^\W_]+", fold(account)) if not _NEUTRAL.fullmatch(word)]
    found = {_named_by(word) for word in words}
    return _named_by(squeeze(account)) or (found.pop() if len(found) == 1 else None)


def _named_by(word: str) -> str | None:
    stem = word.removesuffix("s").removesuffix("cost")
    return _COMPONENTS.get(stem) or _COMPONENTS.get(f"{stem}s")
