"""What people call the columns, and which column plays which role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from lotsim.experiments.fitting.units import unit_named


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Lower-case words without accents or punctuation: `Start_Date ` gives `start date`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:200])
    bare = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", bare.casefold()))


def phrases(listing: str) -> frozenset[str]:
    return frozenset(words(phrase) for phrase in listing.split(",") if phrase.strip())


@dataclass(frozen=True)
class Role:
    """The headers that mark a role, from the surest to the weakest."""

    names: frozenset[str]
    keywords: frozenset[str] = frozenset()
    """Words that mark it as part of a longer header."""
    last_resorts: frozenset[str] = frozenset()

    @cached_property
    def _unspaced_names(self) -> set[str]:
        return {name.replace(" ", "") for name in self.names}

    def strength(self, header: str) -> int:
        whole, plain = words(header), words(re.sub(r"[(\[].*", "", header[:200]))
        if not _MONEY.isdisjoint(whole.split()) or re.search("[$€£¥%]", header):
            return 0
        if plain.replace(" ", "") in self._unspaced_names:
            return 3
        is_unsplit = re.search(r"[;|\t]|,.*,", header)  # Several headers, cut at the wrong mark.
        if not is_unsplit and not self.keywords.isdisjoint(plain.split()):
            return 2
        return int(plain in self.last_resorts)


_MONEY = phrases("price, cost, revenue, usd, eur, gbp")
_RUNNING = """running, still running, is running, censored, is censored, right censored, active,
    still active, is active, ongoing, alive, open, current, on sale, still on sale, still selling"""
_ENDED = """ended, has ended, is ended, event, observed, event observed, finished, completed,
    complete, discontinued, is discontinued, closed, retired, failed, dead, delisted, withdrawn"""
RUNNING_WORDS = phrases(_RUNNING + ", live, in progress, not ended, present, selling, aktiv")
ENDED_WORDS = phrases(_ENDED + ", end, over, done, inactive, uncensored, stopped, expired, beendet")
YES = phrases("1, 1.0, yes, y, true, t, x, ja, oui, si, wahr")
NO = phrases("0, 0.0, no, n, false, f, nein, non, falsch")

ROLES = {
    "duration": Role(
        phrases("""duration, lifetime, life, lifespan, length, horizon, season length, dauer,
            lebensdauer, laufzeit, durée, duración, survival time, time on market"""),
        phrases("duration, lifetime, lifespan, life, length, hours, days, weeks, months, years"),
        phrases("time, age, t"),
    ),
    "start": Role(
        phrases("start, start date, from, date from, beginn, startdatum, début, inicio"),
        phrases("start, started, begin, began, launch, launched, introduced, released, opened"),
        phrases("first sale, first sold, first day, release date, listed"),
    ),
    "end": Role(
        phrases("end, end date, to, date to, until, ende, enddatum, fin"),
        phrases("""end, ended, stop, stopped, finish, finished, discontinued, closed, retired,
            withdrawn, delisted"""),
        phrases("last sale, last sold, last day"),
    ),
    "status": Role(
        phrases(f"status, {_RUNNING}, {_ENDED}"),
        phrases("status, censored, censor, censoring, cens, running, ongoing, still"),
        phrases("state, outcome"),
    ),
    "date": Role(
        phrases("""date, order date, sale date, sales date, invoice date, transaction date,
            timestamp, datetime, sold on, sold at, ordered at, datum, fecha, 日期, 日付, дата"""),
        phrases("date, timestamp, datum"),
        phrases("day, time, when, week, month, period, created at, week ending, week starting"),
    ),
    "quantity": Role(
        phrases("""quantity, qty, units, units sold, quantity sold, qty sold, order size, demand,
            pieces, pcs, menge, anzahl, stück, quantité, cantidad, aantal, 数量, количество"""),
        phrases("quantity, qty, units"),
        phrases("sold, count, volume, size, items, sales, amount"),
    ),
    "product": Role(
        phrases("product, sku, item, article, artikel, produkt, produit, producto"),
        phrases("product, sku, item, article"),
    ),
}


def candidates(
    header: Sequence[str], roles: Sequence[str], named: Mapping[str, str]
) -> dict[str, list[int]]:
    """For each role, the columns that suit it best. Those that the user `named` come first."""
    found = {role: _columns_called(named[role], header) for role in roles if role in named}
    taken = {column for columns in found.values() for column in columns}
    strengths = {
        role: [ROLES[role].strength(name) for name in header] for role in roles if role not in named
    }
    for strength in (3, 2, 1):
        for role, row in strengths.items():
            columns = [i for i, s in enumerate(row) if s == strength and i not in taken]
            if columns and role not in found:
                found[role] = columns
                taken.update(columns)
    return {role: columns for role, columns in found.items() if columns}


def _columns_called(name: str, header: Sequence[str]) -> list[int]:
    exact = [i for i, text in enumerate(header) if text == name.strip()]
    return exact or [i for i, text in enumerate(header) if words(text) == words(name) != ""]


def stated_unit(header: str) -> str | None:
    """The time unit in a header such as `Lifetime (weeks)`, if there is just one."""
    units = {unit for word in words(header).split() if (unit := unit_named(word))}
    return units.pop() if len(units) == 1 else None
