"""Numpy record types derived from annotated classes, so that mypy checks the field names."""

from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np

_SCALARS = {float: np.float64, int: np.int64, bool: np.bool_}


def dtype_of(layout: type) -> np.dtype[Any]:
    """A field is a float, int, bool, another layout, or `Annotated[array, element, length]`."""

    def field(hint: Any) -> Any:
        if get_origin(hint) is Annotated:
            _, element, length = get_args(hint)
            return element, (length,)
        return _SCALARS.get(hint) or dtype_of(hint)

    hints = get_type_hints(layout, include_extras=True)
    return np.dtype([(name, field(hint)) for name, hint in hints.items()], align=True)
