"""Reading a file's `[closed_form]`: a paper's own formulas for lines and figures."""

from collections.abc import Collection, Mapping

from lotsim.errors import InputError
from lotsim.formulas import Formula, parse
from lotsim.loading.derived import in_dependency_order


def read_closed_form(
    stated: Mapping[str, float | str], symbols: Collection[str]
) -> dict[str, Formula]:
    """A formula may use the symbols and the table's other entries. A symbol hides an entry."""
    formulas = {}
    for line, text in stated.items():
        try:
            formulas[line] = parse(str(text), dict.fromkeys([*symbols, *stated]))
        except InputError as error:
            raise InputError(f"closed_form.{line}: {error}") from None
    try:
        in_dependency_order({line: x for line, x in formulas.items() if line not in symbols})
    except InputError as error:
        raise InputError(f"closed_form: {error}") from None
    return formulas
