"""Naming a class in a file, and finding it again without importing anything that the file names."""

import inspect
import pkgutil
from collections.abc import Iterator, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from upswing.common.errors import UpswingError


def class_reference(kind: type) -> dict[str, str]:
    """Its name, and for a user's class its module. Built-in classes may move between modules."""
    if _is_built_in(kind):
        return {"name": kind.__name__}
    return {"name": kind.__name__, "module": kind.__module__}


def find_class(reference: Mapping[str, Any], base: type, package: ModuleType) -> Any:
    """The subclass of `base` that is built into `package`, or else that the user has defined."""
    name, module = reference["name"], reference.get("module")
    if module is None:
        return _built_in_class(name, base, package)
    # A notebook may define a class again, so the latest of each module stands for it.
    by_module = {
        kind.__module__: kind
        for kind in _subclasses(base)
        if kind.__name__ == name and not _is_built_in(kind)
    }
    if module in by_module:
        return by_module[module]
    if len(by_module) == 1:  # as when a script that saved it is imported under its own name
        return by_module.popitem()[1]
    raise UpswingError(
        f"It uses the class {name!r} of the module {module!r}, which is not part of upswing. "
        "Import or define that class first."
    )


def _built_in_class(name: str, base: type, package: ModuleType) -> type:
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        found = vars(import_module(module.name)).get(name)
        if isinstance(found, type) and issubclass(found, base) and not inspect.isabstract(found):
            return found
    raise KeyError(name)


def _is_built_in(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == "upswing"


def _subclasses(base: type) -> Iterator[type]:
    children: list[type] = type.__subclasses__(base)
    for kind in children:
        yield kind
        yield from _subclasses(kind)
