"""Reading scenario files. They hold data only: nothing in one is ever run."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from lotsim.errors import InputError
from lotsim.scenario.document import SCENARIO_FORMAT
from lotsim.scenario.faults import shown
from lotsim.text import read_text

MAX_BYTES = 1_000_000
"""For one file, and for it and its includes together."""
MAX_NESTING = 8
MAX_FILES = 16
MAX_DIGITS = 400
_LISTS = {"notes", "constraints", "requires"}
"""Lists that add up over a file and its includes."""

# Strings and comments come first, so that what they contain is passed over.
_TOKENS = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+(?:"{3,5})?'''
    r"""|'''(?:[^']++|'(?!''))*+(?:'{3,5})?"""
    r"""|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+"""
    r"""|^[ \t]*+(?P<heading>(?:format|time_unit)[ \t]*+=[ \t]*+"""
    r"""(?:"[^"\n]++"|'[^'\n]++'|[^\n{\[#"']++))"""
    r"""|(?P<number>\b\d\w*+)|(?P<word>\w++)|(?P<mark>[\[\]{}.,=\n])""",
    re.MULTILINE | re.DOTALL,
)
_AFTER_A_KEY = re.compile(r"[ \t]*+[=.]|\]")
_HINTS = {
    "^```": "Remove the Markdown fence.",
    r"=[^\"'#\[{]*\d,\d": "Write decimals with a point, and no separator between thousands.",
    "[\u2018\u2019\u201c\u201d\u201e]": 'Use straight quotes, as in "text".',
    "[\u2212\u2013]": "Use a plain hyphen as the minus sign.",
    r"[^\S \t]|[\u200b\ufeff]": "The line holds an unusual space: type it again.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*[-+]?\.\d": "Put a zero before the decimal point.",
    r"=[^\"'#]*%": "Write a percentage as a share, such as 0.05.",
    r"=\s*(?!true|false)[A-Za-z]": 'Put text in quotes, as in "text".',
    r'"[^"]*\\': "Write paths with /, not a backslash.",
}


def read_document(path: str | Path) -> tuple[dict[str, Any], tuple[Path, ...]]:
    """A file's data with its includes merged in, not yet validated, and the files read."""
    reader = _Reader()
    return reader.read(Path(path), ()), tuple(reader.files)


class _Reader:
    """Reads one file and its includes, within the limits on their number and size."""

    def __init__(self) -> None:
        self.files: list[Path] = []
        self.size = 0

    def read(self, path: Path, including: tuple[str, ...]) -> dict[str, Any]:
        text = read_text(path, limit_bytes=MAX_BYTES)
        self.files.append(path)
        self.size += len(text)
        if (place := os.path.realpath(path)) in including:
            raise InputError(f"{path} includes itself.")
        if len(self.files) > MAX_FILES or self.size > MAX_BYTES:
            raise InputError(
                f"{path}: a scenario and its includes may come to at most {MAX_FILES} files "
                f"and {MAX_BYTES:,} bytes."
            )
        data = _parse(text, path)
        for name in _includes(data.pop("include", []), path):
            part = self.read(path.parent / name, (*including, place))
            for label in ("name", "description"):
                part.pop(label, None)
            adopt_time_unit(data, part.pop("time_unit", None), f"{path} and {name}")
            data["format"] = max(data["format"], part.pop("format"))
            for key in _LISTS & data.keys() & part.keys():
                data[key] = [*_listed(data[key]), *_listed(part.pop(key))]
            _merge(data, part, f"{path} and {name}")
        return data


def _parse(text: str, path: Path) -> dict[str, Any]:
    body, headings = _split_headings(text, path)
    data: dict[str, Any] = {}
    # The version is checked first, since a newer format may not even parse.
    for line, heading in headings:
        _take_heading(data, _loads(heading, path, line), path)
    rest = _loads(body, path, 1)
    _take_heading(data, rest, path)
    if "published" in rest:  # The digits printed say how far a figure was rounded.
        rest["published"] = tomllib.loads(body, parse_float=str)["published"]
    _lift_notes(rest)
    if "format" not in data:
        raise InputError(
            f"{path}: format is missing. Start the file with: format = {SCENARIO_FORMAT}"
        )
    return rest | data


def _split_headings(text: str, path: Path) -> tuple[str, list[tuple[int, str]]]:
    """Check the limits, and lift out `format` and `time_unit` lines with their numbers.

    A pasted fragment repeats those lines, often below a table that would otherwise claim them.
    """
    pieces, headings = [], []
    kept = brackets = dots = 0
    line = 1
    for token in _TOKENS.finditer(text):
        if token["heading"]:
            headings.append((line, token["heading"]))
            pieces.append(text[kept : token.start()])
            kept = token.end()
        elif not (token["word"] or "").isascii() and _AFTER_A_KEY.match(text, token.end()):
            # TOML wants quotes around a key such as a Greek letter, and nobody expects that.
            pieces += [text[kept : token.start()], f'"{token["word"]}"']
            kept = token.end()
        elif mark := token["mark"]:
            brackets += (mark in "[{") - (mark in "]}" and brackets > 0)
            dots = dots + 1 if mark == "." else 0
        if max(brackets, dots) > MAX_NESTING:
            raise InputError(f"{path}, line {line}: nested more than {MAX_NESTING} deep.")
        if len(token["number"] or "") > MAX_DIGITS:
            raise InputError(f"{path}, line {line}: a number has over {MAX_DIGITS:,} digits.")
        if len(headings) > 2 * MAX_FILES:
            raise InputError(f"{path}, line {line}: format and time_unit are repeated too often.")
        line += token[0].count("\n")
    return "".join([*pieces, text[kept:]]), headings


def _loads(text: str, path: Path, first_line: int) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        reason, _, place = str(error).partition(" (at ")
        lines = text.rstrip("\n").split("\n")
        found = re.match(r"line (\d+)", place)
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1][:200]
        hint = next((f" {hint}" for sign, hint in _HINTS.items() if re.search(sign, line)), "")
        raise InputError(
            f"{path}, line {first_line + number - 1}: {shown(line.strip())} is not valid TOML: "
            f"{reason}.{hint}"
        ) from None


def _take_heading(data: dict[str, Any], heading: dict[str, Any], path: Path) -> None:
    if "format" in heading:
        version = heading["format"]
        if type(version) is int and version > SCENARIO_FORMAT:
            raise InputError(
                f"{path} has format {version}, and this lotsim reads formats up to "
                f"{SCENARIO_FORMAT}. "
                "Upgrade lotsim to read it."
            )
        if isinstance(version, bool) or version not in (1, 2, "1", "2"):
            raise InputError(f"{path}: format = {shown(version)}: must be 1 or 2.")
        data["format"] = max(int(version), data.get("format", 1))
    adopt_time_unit(data, heading.get("time_unit"), str(path))


def adopt_time_unit(data: dict[str, Any], unit: object, where: str) -> None:
    if unit is None:
        return
    units = (data.setdefault("time_unit", unit), unit)
    if len({str(each).strip().casefold().removesuffix("s") for each in units}) > 1:
        raise InputError(
            f"{where}: time_unit is both {shown(units[0])} and {shown(unit)}. Nothing is "
            "converted, so state every time and rate in one unit."
        )


def _lift_notes(data: dict[str, Any]) -> None:
    """Move `notes` to the top level: in a pasted fragment, TOML puts them in the table above."""
    for name, part in list(data.items()):
        tables = [part[-1]] if isinstance(part, list) and part else [part]
        if name in ("lines", "inputs") and isinstance(part, dict):
            tables = list(part.values())
        for table in tables:
            if isinstance(table, dict) and isinstance(table.get("notes"), list):
                data["notes"] = [*_listed(data.get("notes", [])), *table.pop("notes")]


def _listed(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _includes(names: object, path: Path) -> list[str]:
    listed = _listed(names)
    if not all(isinstance(name, str) and name.lower().endswith(".toml") for name in listed):
        raise InputError(f"{path}: include = {shown(names)}: must be a list of .toml files.")
    return [str(name) for name in listed]


def _merge(data: dict[str, Any], part: dict[str, Any], where: str, prefix: str = "") -> None:
    """Neither file overrides the other, so that no value is silently ignored."""
    for key, value in part.items():
        present = data.setdefault(key, value)
        if present is value:
            continue
        if isinstance(present, dict) and isinstance(value, dict):
            _merge(present, value, where, f"{prefix}{key}.")
        elif present != value:
            raise InputError(
                f"{where} both give {prefix}{key}, as {shown(present)} and {shown(value)}. "
                "Remove one."
            )
