"""Any text as LaTeX that plain pdflatex can set, with the width that it will take.

The output is ASCII and needs no package. Widths are in ems of Computer Modern, which is wider than
the other usual text fonts, and are rounded up where they are not known exactly.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

from lotsim.text import printable


class Atom(NamedTuple):
    """A character or a symbol, inside which no line may break."""

    latex: str
    width: float


def _pairs(text: str) -> dict[str, str]:
    """Each word is a character, followed by what stands for it."""
    return {word[0]: word[1:] for word in text.split()}


# The widths of cmr10, to the next hundredth of an em.
_WIDTHS = {
    character: width
    for characters, width in {
        "il.,:;!'[]|`": 0.28, "fj": 0.31, " -": 0.34, "I": 0.37, "rst()": 0.4, "cez": 0.45,
        "0123456789ago/*$?{}\\~^_": 0.5, 'Jkqvxy"': 0.53, "Sbdhnpu": 0.56, "FLZ": 0.66,
        "EP": 0.69, "BCRTw": 0.74, "AHNUVXY": 0.75, "DGKOQ+=<>&@": 0.79, "m%#": 0.84, "M": 0.92,
    }.items()
    for character in characters
}  # fmt: skip
_WIDEST = 1.1  # W, the arrows, and the italic M with its slant
_KERN = 0.015  # A few pairs of letters, such as "bo", are set 0.028 apart.
_SENTENCE_SPACE = 0.12  # TeX adds this to a space after the end of a sentence.
_ITALIC, _SCRIPT = 1.3, 0.85  # The most that mathematics, and a subscript, take of the width above.

_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    # After the end of a row, these would be read as its options.
    "[": "{[}",
    "*": "{*}",
}
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_NAMED = {
    name: f"\\{name}"
    for name in f"{_GREEK_NAMES} varepsilon vartheta varpi varrho varsigma varphi".split()
}
_GREEK = {
    unicodedata.lookup(
        f"greek {'small' if name.islower() else 'capital'} letter {name.replace('mbda', 'mda')}"
    ): f"\\{name}"
    for name in _GREEK_NAMES.split()
} | _pairs(
    # Unicode's plain epsilon and phi have the shapes of TeX's variants.
    r"ε\varepsilon ϵ\epsilon φ\varphi ϕ\phi ϑ\vartheta ϖ\varpi ϱ\varrho ς\varsigma ϰ\kappa "  # noqa: RUF001
    r"ϐ\beta ϴ\Theta ϒ\Upsilon µ\mu ∆\Delta ℓ\ell οo ΑA ΒB ΕE ΖZ ΗH ΙI ΚK ΜM ΝN ΟO ΡP ΤT ΧX"  # noqa: RUF001
)
_SIGNS = _pairs(
    r"≤\le ≥\ge ≠\ne ≈\approx ≡\equiv ∼\sim ±\pm ∓\mp ×\times ÷\div ·\cdot ⋅\cdot −- ∞\infty "  # noqa: RUF001
    r"→\to ←\gets ↔\leftrightarrow ⇒\Rightarrow ↑\uparrow ↓\downarrow ∈\in ∑\Sigma ∏\Pi ∫\smallint "
    r"√\surd ∂\partial ∇\nabla ∝\propto °^\circ •\bullet †\dagger ‡\ddagger ∗* ′' ″'' ‴'''"  # noqa: RUF001
)
_TEXT = _pairs(
    r"ß\ss{} æ\ae{} Æ\AE{} œ\oe{} Œ\OE{} ø\o{} Ø\O{} ł\l{} Ł\L{} ı\i{} –\textendash{} "  # noqa: RUF001
    r"—\textemdash{} ‘{`} ’{'} “{``} ”{''} ‐- ‑- ¡\textexclamdown{} ¿\textquestiondown{} "  # noqa: RUF001
    r"£\pounds{} €\texteuro{} ¥\textyen{} ¢\textcent{} §\S{} ¶\P{} ©\copyright{}"
)
# Combining marks, with the accent that sets each in text and in mathematics.
_ACCENTS = {
    "\u0300": ("`", "grave"), "\u0301": ("'", "acute"), "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"), "\u0304": ("=", "bar"), "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"), "\u0308": ('"', "ddot"), "\u030c": ("v", "check"),
    "\u030a": ("r", ""), "\u030b": ("H", ""), "\u0323": ("d", ""), "\u0327": ("c", ""),
}  # fmt: skip
_BELOW, _ABOVE = "₀-₎ₐ-ₓₕ-ₜᵢ-ᵪⱼ", "⁰ⁱ⁴-ⁿ¹²³ᵃᵇᶜᵈᵉᵏᵐᵖᵗˣᵀ"
_MARKS = "".join(mark for mark, (_, accent) in _ACCENTS.items() if accent)
_GREEK_LETTER = f"[{''.join(_GREEK)}]"
_SYMBOL = re.compile(
    rf"""(?<![\w'\u2019\\])(?<![^\W\d]\.)(?<![A-Za-z]{{2}}-)
    (?P<base>(?:{_GREEK_LETTER}|{"|".join(_NAMED)}|[A-Za-z]))(?P<mark>[{_MARKS}])?
    (?P<below>[0-9]{{1,2}}[a-z]?|_(?:[A-Za-z0-9]|{_GREEK_LETTER}){{1,4}}|[{_BELOW}]{{1,6}})?
    (?P<primes>['\u2032\u2033]{{0,3}})(?P<above>[{_ABOVE}]{{1,6}}|\*(?![\w(*]|\ [\w(]))?
    (?![\w'\u2019]|-[A-Za-z]{{2}}|\.[a-z]\.|:\S)""",
    re.VERBOSE,
)
_ONE_LETTER_WORD = re.compile(r"[aAI] (?!and |or |of |to |is )(?:[a-z]{2}|\d)")
_RELATIONS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne"}
_MINUS = re.compile(r"(?<![\w.-])-(?=\d)|^-(?= )")
_SCRIPTS = re.compile(f"(?P<below>[{_BELOW}]{{1,6}})|[{_ABOVE}]{{1,6}}")
_CLUSTER = re.compile(".[\u0300-\u036f]{0,3}")
_STAND_IN = re.compile(r"\{\[\}U\+([0-9A-F]{4,6})\]")


def escaped(text: str) -> str:
    """Text that prints as it was typed. Greek letters and minus signs are set as mathematics."""
    return "".join(atom.latex for atom in atoms(text, symbols=False))


def typeset(text: str, words: Collection[str] = ()) -> str:
    """As `escaped`, and with symbols such as `t1`, `alpha` and `I_e` set as mathematics."""
    return "".join(atom.latex for atom in atoms(text, symbols=text not in words))


def stand_ins(latex: str) -> list[str]:
    """The characters that pdflatex has no glyph for, and that were written as [U+4E2D]."""
    codes = (int(code, 16) for code in dict.fromkeys(_STAND_IN.findall(latex)))
    return [chr(code) for code in codes if code <= 0x10FFFF]


def atoms(text: str, symbols: bool = True) -> Iterator[Atom]:
    text = printable("".join(map(_usual_form, unicodedata.normalize("NFC", text))))
    place = 0
    while place < len(text):
        symbol = symbols and not _ONE_LETTER_WORD.match(text, place) and _SYMBOL.match(text, place)
        if symbol:
            yield _symbol(symbol)
            place = symbol.end()
        elif relation := symbols and _RELATIONS.get(text[place : place + 2]):
            yield Atom(f"${relation}$", _WIDTHS["="])
            place += 2
        elif script := _SCRIPTS.match(text, place):
            inner = _script(script[0])
            yield Atom(f"${'_' if script['below'] else '^'}{inner.latex}$", inner.width)
            place = script.end()
        elif _MINUS.match(text, place):
            yield Atom("$-$", _WIDTHS["+"])
            place += 1
        else:
            cluster = _CLUSTER.match(text, place)
            assert cluster is not None
            yield from _character(cluster[0], text[place - 1 : place] if place else "")
            place = cluster.end()


def _usual_form(character: str) -> str:
    """A space of any width is a space, and a letter of a mathematical alphabet is that letter."""
    kind, _, code = unicodedata.decomposition(character).partition(" ")
    if kind == "<font>" and character not in _GREEK:
        return chr(int(code, 16))
    return " " if unicodedata.category(character) == "Zs" else character


def _character(cluster: str, previous: str) -> Iterator[Atom]:
    """One character, with any combining marks."""
    base, *marks = list(unicodedata.normalize("NFD", cluster))
    above = [mark for mark in marks if mark not in "\u0323\u0327"]  # LaTeX cannot stack two.
    if cluster.isascii():
        width = _WIDTHS.get(cluster, _WIDEST) + _KERN * cluster.isalpha()
        width += _SENTENCE_SPACE * (cluster == " " and not previous.isalnum())
        is_ligature = cluster == previous and cluster in "-',"
        yield Atom("{}" * is_ligature + _ESCAPES.get(cluster, cluster), width)
    elif cluster in _TEXT:
        yield Atom(_TEXT[cluster], _WIDEST)
    elif cluster in _GREEK or cluster in _SIGNS:
        yield Atom(f"${_GREEK.get(cluster) or _SIGNS[cluster]}$", _WIDEST)
    elif base.isascii() and base.isalpha() and len(above) < 2 and {*marks} <= _ACCENTS.keys():
        latex = r"\i" if base == "i" and above else base
        for mark in reversed(marks):  # Unicode puts the marks below first, and TeX needs them last.
            latex = f"\\{_ACCENTS[mark][0]}{{{latex}}}"
        yield Atom(latex, max(_WIDTHS.get(base, _WIDEST), _WIDTHS["a"]) + _KERN)
    elif base in _GREEK and len(marks) == 1 and marks[0] in _MARKS:
        yield Atom(f"$\\{_ACCENTS[marks[0]][1]}{{{_GREEK[base]}}}$", _WIDEST)
    elif len(cluster) > 1:
        for each in cluster:
            yield from _character(each, "")
    else:
        spelt = unicodedata.normalize("NFKC", cluster).replace("\u2044", "/")
        # A fraction is set apart, or 1½ would read 11/2.
        spelt = f" {spelt}" if "/" in spelt and previous.isdigit() else spelt
        is_plain = spelt.isascii() and spelt.strip()
        parts = list(atoms(spelt if is_plain else f"[U+{ord(cluster):04X}]", symbols=False))
        yield Atom("".join(each.latex for each in parts), sum(each.width for each in parts))


def _symbol(found: re.Match[str]) -> Atom:
    base = found["base"]
    latex = _NAMED.get(base) or _GREEK.get(base, base)
    width = min(_ITALIC * _WIDTHS.get(base, _WIDTHS["B"]) + 0.1, _WIDEST)
    if found["mark"]:
        latex = f"\\{_ACCENTS[found['mark']][1]}{{{latex}}}"
    if found["below"]:
        below = _script(found["below"].removeprefix("_"))
        latex, width = f"{latex}_{below.latex}", width + below.width
    primes = "".join(_SIGNS.get(each, each) for each in found["primes"])
    latex, width = latex + primes, width + _WIDTHS["-"] * len(primes)
    if found["above"]:
        above = _script(found["above"])
        latex, width = f"{latex}^{above.latex}", width + above.width
    return Atom(f"${latex}$", width)


def _script(text: str) -> Atom:
    """A subscript or superscript. A word, as in `Q_max`, stands upright."""
    plain = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    latex = _NAMED.get(plain) or "".join(
        f"{{{_GREEK[each]}}}" if each in _GREEK else each for each in plain
    )
    if plain not in _NAMED and re.fullmatch("[A-Za-z]{3,}", plain):
        latex = rf"\mathrm{{{plain}}}"
    width = 0.1 + _SCRIPT * _ITALIC * sum(_WIDTHS.get(each, _WIDTHS["B"]) for each in plain)
    return Atom(latex if len(latex) == 1 else f"{{{latex}}}", width)
