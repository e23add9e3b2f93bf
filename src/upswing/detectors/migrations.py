"""Bringing the document of a saved detector up to the current format, one version at a time."""

from collections.abc import Callable
from typing import Any

from upswing.common.validation import real_array
from upswing.detectors.saving import VERSION, encoded_array

Document = dict[str, Any]


def _from_version_1(document: Document) -> Document:
    """Version 1 held only the paper's detectors, with their sums and past as nested lists."""
    settings, stream = dict(document["settings"]), document["stream"]
    threshold = settings.pop("threshold")
    return {
        "format": document["format"],
        "version": 2,
        "detector": {"name": document["detector"]},
        "settings": settings,
        "model": document["model"],
        "threshold": threshold,
        "steps": stream["steps"],
        "state": {
            "sums": encoded_array(real_array("sums", stream["sums"])),
            "past": encoded_array(real_array("past", stream["past"]).ravel()),
        },
    }


# From each earlier version to the next. A new version adds one here, and a file to tests/stored.
MIGRATIONS: dict[int, Callable[[Document], Document]] = {1: _from_version_1}


def migrated(document: Document) -> Document:
    while document["version"] != VERSION:
        document = MIGRATIONS[document["version"]](document)
    return document
