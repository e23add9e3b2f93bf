"""Reading a saved detector. Nothing in the file is ever run as code."""

import json
import os
import pkgutil
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from upswing import detectors, models
from upswing.common.errors import UpswingError
from upswing.common.validation import real_array, whole_number
from upswing.detectors.known_level.detector import Detector
from upswing.detectors.storage import FORMAT, VERSION
from upswing.kernels.known_level.stepwise import FIRST_AGE
from upswing.models.base import BaseModel
from upswing.models.families.family import Family
from upswing.models.grid import Parameters
from upswing.models.model import Model
from upswing.models.shapes import Shape


def load(path: str | os.PathLike[str], model: BaseModel | None = None) -> Detector:
    """The detector that `save` wrote, ready for its next observation.

    A file cannot hold your own functions: for a `Shape` or a `GeneralModel`, pass the `model`.
    """
    try:
        document = json.loads(Path(path).read_text(encoding="utf-8"))
    except OSError as error:
        raise UpswingError(f"Cannot read {path}: {error.strerror}. Check the name.") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise UpswingError(f"{path} is not a saved detector. Give a file that save wrote.")
    if document.get("version") != VERSION:
        raise UpswingError(
            f"{path} has format version {document.get('version')!r}, and this upswing reads "
            f"version {VERSION}. Upgrade upswing."
        )
    try:
        kind = _built_in(Detector, document["detector"])
        detector: Detector = kind(_model(document["model"], model), **document["settings"])
        _resume(detector, document["stream"])
    except UpswingError as error:
        raise UpswingError(f"Cannot load {path}. {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise UpswingError(f"{path} is damaged ({error!r}). Restore it from a copy.") from None
    return detector


def _built_in(base: type, name: str) -> Any:
    for package in (models, detectors):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            found = vars(import_module(module.name)).get(name)
            if isinstance(found, type) and issubclass(found, base) and found is not base:
                return found
    raise KeyError(name)


def _model(saved: dict[str, Any], given: BaseModel | None) -> BaseModel:
    if given is not None:
        if not isinstance(given, BaseModel) or _unnamed(given.describe()) != _unnamed(saved):
            raise UpswingError(f"It was saved with another model than {given!r}: {saved}.")
        return given
    if (own := saved.get("shape", saved)).get("own"):
        raise UpswingError(
            f"It uses your function {own['name']!r}, which a file cannot hold. "
            "Build the same model and pass it: load(path, model=model)."
        )
    family = _built_in(Family, saved["family"]["name"])(**saved["family"]["settings"])
    parameters = Parameters.from_description(saved["shape"]["parameters"])
    return Model(family, _built_in(Shape, saved["shape"]["name"])(**parameters))


def _unnamed(described: dict[str, Any]) -> Any:
    """The description, in the order of its grid, less the names of users' functions."""
    own = described.get("shape", described)
    if own.get("own"):
        own = {**own, "name": None}
    return described.get("family"), own, list(own["parameters"])


def _resume(detector: Detector, stream: dict[str, Any]) -> None:
    rule, shape = detector.rule, detector.model.observation_shape
    steps, sums = whole_number("steps", stream["steps"]), real_array("sums", stream["sums"])
    past = real_array("past", stream["past"]).reshape(-1, *shape)
    rows, points = sums.shape
    fresh = rule.new_state(rows - FIRST_AGE)
    too_short = rule.window is None and not rule.pooling and rows - FIRST_AGE < steps
    kept = len(rule.worth_keeping(np.broadcast_to(0.0, steps)))
    if (rows, points) != fresh.shape or too_short or len(past) != kept:
        raise ValueError("its state does not fit its settings")
    if not np.isfinite(sums).all():
        raise ValueError("its state is not finite")
    detector._restore(steps, sums, past)
