"""Numbers and lists as people say them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeGuard

import pandas as pd

BLANK = "–"
MINUS = "−"
_SYMBOLS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹"}
_SCALES = ((1e12, "T", " trillion"), (1e9, "B", " billion"), (1e6, "M", " million"), (1e3, "k", ""))


class Figure(str):
    """A number as text. It keeps its value, for the workbook."""

    value: float
    unit: str  # "%", a currency's symbol, or ""


class Span(str):
    """Two figures as "1 to 2"."""

    ends: tuple[str, str]


def between(low: str, high: str) -> str:
    span = Span(f"{low} to {high}")
    span.ends = low, high
    return span


def _figure(text: str, value: Any, unit: str = "") -> str:
    figure = Figure(text)
    figure.value, figure.unit = float(value), unit
    return figure


def known(value: Any) -> TypeGuard[float]:
    return not pd.isna(value) and math.isfinite(value)


def number(value: Any, digits: int = 3) -> str:
    """At least `digits` significant digits, and every digit before the point."""
    if not known(value):
        return BLANK
    if abs(value) < 1e-9:
        return _figure("0", 0)
    text = f"{abs(value):,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return _figure((MINUS if value < 0 else "") + (text.rstrip("0").rstrip(".") if "." in text else text), value)


def whole(value: Any) -> str:
    return number(round(value)) if known(value) else BLANK


def percent(share: Any, signed: bool = False) -> str:
    """A share is never rounded to 0% or 100% unless it is that."""
    return _figure(_percent(share, signed), share, "%") if known(share) else BLANK


def _percent(share: float, signed: bool) -> str:
    size = abs(share) * 100
    sign = MINUS if share < 0 else "+" if signed else ""
    if size < 1e-7:
        return "0%"
    if size < 0.01:
        return "<0.01%"
    if 99.99 < size < 100 - 1e-7:
        return ">99.99%"
    decimals = 2 if size < 1 or 99.9 < size < 100 else 1 if size < 100 else 0
    text = f"{size:,.{decimals}f}"
    return f"{sign}{text.rstrip('0').rstrip('.') if decimals else text}%"


def count(amount: Any, noun: str, plural: str = "") -> str:
    if not known(amount):
        return BLANK
    text = number(amount, 2)
    return f"{text} {noun if text == '1' else plural or noun + 's'}"


def runs(numbers: Iterable[int], say: Callable[[int], str] = str) -> str:
    """Whole numbers with their unbroken runs joined: `1, 3 to 6`."""
    given = set(numbers)
    firsts, lasts = (sorted(each for each in given if each + step not in given) for step in (-1, 1))
    return ", ".join(f"{say(a)} to {say(b)}" if a < b else say(a) for a, b in zip(firsts, lasts, strict=True))


def listing(names: Iterable[Any], most: int = 4) -> str:
    words = [str(name) for name in names]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def label(key: str) -> str:
    """One of our own keys as a heading. Not for users' names."""
    return capital(key.replace("_", " ").replace("co2", "CO2"))


def cost_words(component: str) -> str:
    """A component as a noun in a sentence."""
    named = {"fixed": "fixed site cost", "co2": "CO2", "shortage": "lost and late sales"}
    return named.get(component, component.replace("_", " "))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class Money:
    """Amounts in one currency: `$1.23M` when called, `$1.23 million` when `spoken`.

    Below a million no word shows that an amount is rounded, so one that is `exact`, and no estimate, is spoken in full.
    """

    currency: str = ""
    digits: int = 3
    exact: bool = False

    def __call__(self, amount: Any, signed: bool = False) -> str:
        return self._text(amount, signed, spoken=False)

    def spoken(self, amount: Any) -> str:
        return self._text(amount, False, spoken=True)

    def span(self, low: Any, high: Any, signed: bool = False) -> str:
        return (
            between(self(low, signed), self(high, signed))
            if known(low) and known(high) and high - low > 1e-6
            else BLANK
        )

    def apart(self, *amounts: Any) -> "Money":
        """The same, with enough digits to show how far these amounts are from each other."""
        given = sorted(amount for amount in amounts if known(amount))
        size = max(map(abs, given), default=0)
        if size == 0 or given[-1] - given[0] < 1e-6 * size:
            return self
        digits = math.floor(math.log10(size)) - math.floor(math.log10(given[-1] - given[0])) + 2
        return replace(self, digits=min(max(digits, self.digits), 5))

    def _text(self, amount: Any, signed: bool, spoken: bool) -> str:
        if not known(amount):
            return BLANK
        size = float(f"{abs(amount):.{self.digits}g}") if abs(amount) >= 1e-4 else 0
        with_cents = self.digits < 6 and 0.1 <= size < (
            100 if self.digits == 3 and not (spoken and self.exact) else 1000
        )
        text = f"{abs(amount):.2f}".removesuffix(".00") if with_cents else number(size, self.digits)
        text = whole(abs(amount)) if spoken and self.exact and size >= 1000 else text
        for scale, letter, word in _SCALES:
            if size >= scale and (word or not spoken):
                text = number(size / scale, self.digits) + (word if spoken else letter)
                break
        sign = "" if size == 0 else MINUS if amount < 0 else "+" if signed else ""
        symbol = _SYMBOLS.get(self.currency.upper(), self.currency)
        return _figure(f"{sign}{symbol}{chr(0xA0) if symbol[-1:].isalpha() else ''}{text}", amount, symbol)
