"""The ranked summary that fits a screen."""

import shutil
import sys
import textwrap
import unicodedata

from upswing.common.wording import counted
from upswing.monitoring.news import News
from upswing.monitoring.results import Results
from upswing.report.text.episode import as_episodes, pace_title
from upswing.report.text.overview import Overview, Standing
from upswing.report.text.phrases import clipped, evidence, level, moment, one_line

Line = tuple[str, str]  # the text, and its Rich style

_PIPED_SIZE = (100, 30)
_FEWEST_ROWS, _MOST_ROWS, _PAST_ROWS = 4, 20, 5
_STYLES = {"rising": "red", "falling": "blue", "easing": "yellow"}
_NUMERIC = ("Latest", "Expected", "Evidence")
# The columns that a narrow screen does without, in the order in which they go.
_DISPENSABLE = ("Expected", "Latest", "Evidence", "Onset")


def print_summary(results: Results, news: News | None = None) -> None:
    """Print to standard output: in colour on a terminal, and as plain text elsewhere."""
    terminal = sys.stdout.isatty()
    width, height = shutil.get_terminal_size() if terminal else _PIPED_SIZE
    encoding = sys.stdout.encoding or "utf-8"
    lines = [
        (text.encode(encoding, "backslashreplace").decode(encoding), style)
        for text, style in summary_lines(results, news, min(max(width, 40), 120), height - 1)
    ]
    if not terminal:
        print("\n".join(text for text, _ in lines))
        return
    from rich.console import Console
    from rich.text import Text

    Console().print(Text("\n").join(Text(text, style) for text, style in lines), soft_wrap=True)


def summary_text(results: Results, news: News | None = None) -> str:
    return "\n".join(text for text, _ in summary_lines(results, news, *_PIPED_SIZE))


def summary_lines(results: Results, news: News | None, width: int, height: int) -> list[Line]:
    overview = Overview(results, news)

    def wrapped(sentences: list[str], style: str = "") -> list[Line]:
        return [
            (line, style)
            for sentence in sentences
            for line in textwrap.wrap(
                one_line(sentence), width, subsequent_indent="  ", break_on_hyphens=False
            )
        ]

    revisions = list(overview.news.revisions[:2])
    if more := len(overview.news.revisions[2:]):
        revisions.append(f"The report has {counted(more, 'more note')} on revised data.")
    top = wrapped([overview.headline()], "bold") + wrapped(overview.changes() + overview.context())
    described = overview.settings.describe()
    del described["Looking for"]
    bottom = wrapped(overview.cautions() + revisions, "yellow")
    bottom += wrapped([f"{title}: {text}." for title, text in described.items()], "dim")
    room = min(max(height - len(top) - len(bottom) - 4, _FEWEST_ROWS), _MOST_ROWS)
    if len(overview.standings) > 1 and overview.standings[0].current:
        table = _current(overview, width, room)
    else:
        table = _past(overview, width, min(room, _PAST_ROWS))
    blank = [("", "")]
    return top + blank + (table + blank if table else []) + bottom


def _current(overview: Overview, width: int, room: int) -> list[Line]:
    settings, rows = overview.settings, []
    found = [(one, one.current) for one in overview.standings if one.current]
    for one, episode in found[:room]:
        cells = {
            "Series": one.name,
            "Status": _status(one),
            "Onset": moment(episode.onset, settings),
            "Alarm": moment(episode.alarm, settings),
            pace_title(settings): episode.pace(settings),
            "Latest": level(one.value, settings),
            "Expected": level(one.expected, settings),
            "Evidence": evidence(one.score),
        }
        rows.append((cells, "bold " * one.new + _STYLES[one.state]))
    return _table(rows, width) + _more(len(found) - room, "--report lists them all")


def _status(one: Standing) -> str:
    return one.state + (", stale" if one.stale else ", NEW" if one.new else "")


def _past(overview: Overview, width: int, room: int) -> list[Line]:
    settings, episodes, alone = overview.settings, overview.episodes, len(overview.standings) == 1
    if len(episodes) <= alone:
        return []
    rows = []
    for episode in as_episodes(episodes.sort("alarm", descending=True, maintain_order=True)[:room]):
        cells = {
            "Series": one_line(episode.series),
            "Episode": f"{episode.noun} {episode.episode}",
            "Onset": moment(episode.onset, settings),
            "Alarm": moment(episode.alarm, settings),
            "End": moment(episode.end, settings) or "not yet",
            pace_title(settings): episode.pace(settings),
        }
        if alone:
            del cells["Series"]
        rows.append((cells, ""))
    return _table(rows, width) + _more(len(episodes) - room, "--report charts earlier episodes")


def _more(count: int, hint: str) -> list[Line]:
    return [(f"... and {count:,} more; {hint}.", "dim")] if count > 0 else []


def _table(rows: list[tuple[dict[str, str], str]], width: int) -> list[Line]:
    rows = [({title: title for title in rows[0][0]}, "bold"), *rows]
    widths = {title: max(_cells(row[title]) for row, _ in rows) for title in rows[0][0]}
    name_width = widths.pop("Series", 0)

    def spare() -> int:
        return width - sum(widths.values()) - 2 * len(widths)

    for title in _DISPENSABLE:
        if spare() < min(name_width, 24):
            widths.pop(title, None)
    if name_width:
        widths = {"Series": min(name_width, max(spare(), 8)), **widths}
    return [
        (
            "  ".join(_padded(row[t], size, t in _NUMERIC) for t, size in widths.items()).rstrip(),
            style,
        )
        for row, style in rows
    ]


def _padded(text: str, width: int, right: bool) -> str:
    most = width
    while _cells(cut := clipped(text, most)) > width:
        most -= 1
    padding = " " * (width - _cells(cut))
    return padding + cut if right else cut + padding


def _cells(text: str) -> int:
    """The columns that `text` takes up on a terminal."""
    return sum(
        1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
        if unicodedata.category(letter) not in ("Mn", "Me", "Cf")
    )
