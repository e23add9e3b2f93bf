"""The look of every chart. Nothing here uses pyplot or changes Matplotlib's global settings."""

import io
import os
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from upswing.common.errors import UpswingError
from upswing.common.files import replacing

# From Okabe and Ito's palette, whose colours stay apart for colour-blind readers.
BLUE, RED, GREEN, ORANGE, PURPLE = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7"
INK, GREY, FAINT = "#1f2328", "#6a737d", "#e6e8eb"
COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE)
MARKERS = ("^", "o", "s", "D", "v")
IMAGE_SUFFIXES = (".png", ".svg", ".pdf")


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.5, 4.6)
) -> tuple[Figure, list[Axes]]:
    """A figure of `size` inches, and its axes row by row."""
    figure = Figure(figsize=size, dpi=150, layout="constrained", facecolor="white")
    panels: list[Axes] = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
        axes.grid(color=FAINT, linewidth=0.7)
        axes.set_axisbelow(True)
    return figure, panels


def add_note(figure: Figure, text: str) -> None:
    """A line under the chart that says where its numbers come from."""
    figure.supxlabel(text, x=0.01, ha="left", fontsize=8, color=GREY, parse_math=False)


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    """The figure as an image file's content, without a time stamp."""
    undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
    image = io.BytesIO()
    figure.savefig(image, format=suffix[1:], dpi="figure", metadata=undated.get(suffix))
    return image.getvalue()


def image_suffix(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in IMAGE_SUFFIXES:
        raise UpswingError(
            f"Cannot tell the image format of {path}. End its name in {', '.join(IMAGE_SUFFIXES)}."
        )
    return suffix


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write the figure whole or not at all, in the format of the path's suffix."""
    content = figure_bytes(figure, image_suffix(path))
    with replacing(path) as scratch:
        scratch.write_bytes(content)
