"""What a column's name suggests about its content."""

import re

_WORDS = {
    "date": "date dates datetime timestamp time datum zeit fecha dato jour ds dt day tag dia "
    "дата 日期 日付 날짜",
    "year": "year yr jahr annee année ano año anno jaar år rok vuosi yıl tahun год 年 년",
    "week": "week wk woche kw semaine semana settimana epiweek yearweek yw "
    "uge uke vecka viikko tydzień týden hafta minggu неделя 週 周 주",
    "month": "month monat mois mes mês mese maand yearmonth "
    "måned månad kuukausi miesiąc měsíc bulan месяц 月 월",
    "quarter": "quarter quartal trimestre kwartaal kvartal",
    "day": "day tag jour dia día giorno dag 日 일",
    "step": "step t index period sample tick cycle second seconds minute hour",
    "mmwr": "mmwr cdc epiweek epi",
    "code": "id code fips zip uid iso lat latitude long lon longitude quarter season saison",
    "population": "population pop einwohner inhabitants residents people",
    "count": "count counts cases deaths visits admissions calls errors events requests "
    "anzahl fälle faelle fallzahl cas casos casi",
    "reading": "temp temperature temperatur temperatura degrees celsius pressure humidity voltage "
    "speed level ph rpm percent pct ratio mean average",
}
_ENDINGS = {  # for words that are run together, as in Meldedatum
    "date": ("datum", "date"),
    "year": ("jahr", "year"),
    "week": ("woche", "week"),
    "month": ("monat", "month"),
    "population": ("einwohner",),
}
_QUALIFIERS = re.compile("iso|mmwr|epi(demiol.*)?|cdc|calendar|report(ing)?|number|no|nr|num")


def words_for(meaning: str) -> list[str]:
    return _WORDS[meaning].split()


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def suggests(name: str, *meanings: str) -> bool:
    """Whether a word of `name` has one of these meanings.

    >>> suggests("MMWR_week", "week"), suggests("weekly cases", "week")
    (True, False)
    """
    return any(
        word in words_for(meaning) or word.endswith(_ENDINGS.get(meaning, ()))
        for word in _words(name)
        for meaning in meanings
    )


def means(name: str, *meanings: str) -> bool:
    """Whether `name` says nothing but this: "week number" does, "cases per week" does not."""
    words = [word for word in _words(name) if not _QUALIFIERS.fullmatch(word)]
    return bool(words) and all(suggests(word, *meanings) for word in words)


def names_time(name: str) -> bool:
    """Whether `name` is one that time columns have."""
    return means(name, "date", "year", "week", "month", "step")
