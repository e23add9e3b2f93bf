"""Writing a detector as versioned JSON. `docs/detectors.md` describes the format."""

import json
import os
from typing import Any

from upswing.common.arrays import Floats
from upswing.common.files import replacing
from upswing.models.base import BaseModel
from upswing.models.families.family import plain

FORMAT = "upswing detector"
VERSION = 1


def write_detector(
    path: str | os.PathLike[str],
    name: str,
    model: BaseModel,
    settings: dict[str, Any],
    stream: tuple[int, Floats, Floats],
) -> None:
    steps, state, past = stream
    document = {
        "format": FORMAT,
        "version": VERSION,
        "detector": name,
        "settings": settings,
        "model": model._describe(),
        "stream": {"steps": steps, "sums": state.tolist(), "past": plain(past)},
    }
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(document, allow_nan=False) + "\n", encoding="utf-8")
