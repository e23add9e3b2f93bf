"""Shortening names so that they fit, while keeping what tells them apart."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import takewhile

_GAP = ".."
_WORD_AND_SPACING = re.compile(r"[^\W_]+[\W_]*|[\W_]+")
_MOST_WORDS = 100  # a longer text is no name, and is not worth the time
_SHARED_LETTERS_KEPT = 2  # before the first letter in which names differ, for the reader's bearings


def width_of(text: str) -> int:
    """The columns that `text` takes up on a terminal."""
    if text.isascii():
        return len(text)
    return sum(
        2 if unicodedata.east_asian_width(letter) in "WF" else 1
        for letter in text
        if unicodedata.category(letter) not in ("Mn", "Me", "Cf")
    )


def clipped(text: str, width: int) -> str:
    """`text`, cut in the middle if it is too wide.

    >>> clipped("Prince of Wales-Hyder", 12)
    'Princ..Hyder'
    """
    shown, kept = text, min(len(text), width - len(_GAP))
    while width_of(shown) > width and kept >= 0:
        shown = text[: (kept + 1) // 2] + _GAP + text[len(text) - kept // 2 :]
        kept -= 1
    return shown


def shortened_names(names: Iterable[str], width: int) -> dict[str, str]:
    """Each name in at most `width` columns. The words that most names share are the first to go.

    >>> clinics = [f"Weekly cases of fever at {town} Health Centre" for town in ("Ely", "Rye")]
    >>> list(shortened_names(clinics, 20).values())
    ['..at Ely Health ..', '..at Rye Health ..']
    """
    shortened = {name: name for name in names}
    too_wide = [name for name in shortened if width_of(name) > width]
    if not too_wide:
        return shortened
    uses = Counter(word for name in shortened for word in set(map(_bare, _words(name))))
    alike = defaultdict(list)
    for name in too_wide:
        shortened[name] = _without_shared_words(name, uses, width)
        alike[shortened[name]].append(name)
    for group in alike.values():
        if len(group) > 1:  # they differ within a long word, or in the order of their words
            shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*group, strict=False))
            start = max(len(list(shared)) - _SHARED_LETTERS_KEPT, 0)
            shortened |= {name: clipped(_GAP + name[start:], width) for name in group}
    return shortened


def _words(name: str) -> list[str]:
    return _WORD_AND_SPACING.findall(name)


def _bare(word: str) -> str:
    return "".join(filter(str.isalnum, word))


def _without_shared_words(name: str, uses: Counter[str], width: int) -> str:
    """Of words that are equally common, those furthest from the rarest word go first."""
    words = _words(name)
    if len(words) > _MOST_WORDS:
        return clipped(name, width)
    counts = [uses[_bare(word)] for word in words]
    fewest = min(counts)
    rarest = counts.index(fewest)
    shared = [place for place, count in enumerate(counts) if count > fewest]
    shown = name
    for place in sorted(shared, key=lambda at: (counts[at], abs(at - rarest)), reverse=True):
        words[place] = "\0"
        shown = re.sub("\0+", _GAP, "".join(words))
        if width_of(shown) <= width:
            break
    return clipped(shown, width)
