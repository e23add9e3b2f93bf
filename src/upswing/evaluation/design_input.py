"""A family or a shape from text that spells it as Python does. Nothing is evaluated."""

import ast
import inspect
from collections.abc import Mapping
from typing import Any

import upswing
from upswing.common.errors import UpswingError, suggestion
from upswing.models.families.family import Family
from upswing.models.grid import Grid
from upswing.models.shapes import Shape


def parse_family(text: str, flag: str = "--family") -> Family:
    """
    >>> parse_family("negative-binomial(mean=20, size=8)")
    NegativeBinomial(mean=20.0, size=8.0)
    """
    family: Family = _parse(text, flag, Family, "Poisson(mean=10)")
    return family


def parse_shape(text: str, flag: str = "--shape") -> Shape:
    """
    >>> parse_shape("Ramp(Grid(0.1, 1, 10))")
    Ramp(slope=Grid(low=0.1, high=1.0, points=10))
    """
    shape: Shape = _parse(text, flag, Shape, "ExponentialGrowth(rate=Grid(0.05, 0.3, 6))")
    return shape


def _parse(text: str, flag: str, base: type, example: str) -> Any:
    exported = (getattr(upswing, name) for name in dir(upswing) if name[0].isupper())
    kinds = {
        kind.__name__: kind
        for kind in exported
        if isinstance(kind, type) and issubclass(kind, base) and kind is not base
    }
    name, bracket, rest = text.strip().partition("(")
    try:
        kind = _named(name, kinds)
        call = ast.parse(f"_({rest if bracket else ')'}", mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
            raise SyntaxError
        return _built(kind, call)
    except UpswingError as error:
        raise UpswingError(f"{flag} {text!r}: {error}") from error
    except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError, MemoryError):
        raise UpswingError(
            f"{flag} {text!r} cannot be read. Give a name and its numbers, in quotes, "
            f'as in {flag} "{example}".'
        ) from None


def _named(name: str, kinds: Mapping[str, type]) -> type:
    folded = name.strip().replace("-", "").replace("_", "").casefold()
    for known, kind in kinds.items():
        if known.casefold() == folded:
            return kind
    raise UpswingError(f"{name.strip()!r} is not known. {suggestion(name, kinds)}")


def _built(kind: type, call: ast.Call) -> Any:
    arguments = [_value(argument) for argument in call.args]
    named = {str(keyword.arg): _value(keyword.value) for keyword in call.keywords}
    if len(named) < len(call.keywords):
        raise UpswingError("a name is given twice. Give each once.")
    signature = inspect.signature(kind)
    try:
        signature.bind(*arguments, **named)
    except TypeError as error:
        names = ", ".join(f"{name}=" for name in signature.parameters)
        raise UpswingError(f"{error}. {kind.__name__} takes {names}.") from None
    return kind(*arguments, **named)


def _value(node: ast.expr) -> Any:
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        return _built(_named(node.func.id, {"Grid": Grid}), node)
    return ast.literal_eval(node)
