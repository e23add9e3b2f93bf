"""What a column's name suggests about its content."""

import re

_WORDS = {
    "date": "date dates datetime timestamp time datum zeit fecha dato jour ds dt day tag dia",
    "year": "year yr jahr annee année ano año anno jaar",
    "week": "week wk woche kw semaine semana settimana epiweek yearweek yw",
    "month": "month monat mois mes mese maand yearmonth",
    "day": "day tag jour dia día giorno dag",
    "step": "step t index period sample tick cycle second seconds minute hour",
    "mmwr": "mmwr cdc epiweek epi",
    "code": "id code fips zip uid iso lat latitude long lon longitude quarter season saison",
    "population": "population pop einwohner inhabitants residents people",
}
_ENDINGS = {  # for words that are run together, as in Meldedatum
    "date": ("datum", "date"),
    "year": ("jahr", "year"),
    "week": ("woche", "week"),
    "month": ("monat", "month"),
    "population": ("einwohner",),
}


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def suggests(name: str, *meanings: str) -> bool:
    """Whether a word of `name` has one of these meanings.

    >>> suggests("MMWR_week", "week"), suggests("weekly cases", "week")
    (True, False)
    """
    return any(
        word in _WORDS[meaning].split() or word.endswith(_ENDINGS.get(meaning, ()))
        for word in _words(name)
        for meaning in meanings
    )


def means(name: str, *meanings: str) -> bool:
    """Whether `name` says nothing but this: "week number" does, "cases per week" does not."""
    qualifiers = {"iso", "mmwr", "epi", "cdc", "calendar", "report", "number", "no", "nr", "num"}
    words = [word for word in _words(name) if word not in qualifiers]
    return bool(words) and all(suggests(word, *meanings) for word in words)


def names_time(name: str) -> bool:
    """Whether `name` is one that time columns have."""
    return means(name, "date", "year", "week", "month", "step")
