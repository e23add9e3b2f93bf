"""Check that a change leaves the results on real files as they were.

    python scripts/compare_results.py record FOLDER [WORD ...]    with the code before the change
    python scripts/compare_results.py check FOLDER [WORD ...]     with the code after it

Every file in ../shared/data and every wave panel is monitored under each model and baseline that
applies. Each case runs with a threshold set by hand, and unless that takes long with a calibrated
one too. Words choose the cases whose names hold all of them.
"""

import sys
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

import upswing as up

SHARED = Path(__file__).resolve().parents[2] / "shared"
TOLERANCE = 1e-9
COUNTS, READINGS = ("counts", "gaussian", "lognormal"), ("gaussian", "lognormal")
SUMMER = "2021-05-26..2021-06-14"
TOTALS = {"value": "cases", "cumulative": True}
COUNTIES = {**TOTALS, "by": ["county", "state"]}
PEOPLE = {"population": SHARED / "data/us_county_populations.csv"}
AUSTRIA = {"by": "Bundesland", "value": "AnzahlFaelle", "population": "AnzEinwohner"}
ILI = {"value": "ILITOTAL", "denominator": "total patients"}
FLU = {"by": ["Region_Id", "Altersgruppe"], "value": "Fallzahl", "missing": "zero"}

# The file, how to read it, the models that apply, and a period for a fixed baseline.
INPUTS = {
    "three counties": ("data/nyt_three_counties.csv", {**TOTALS, "by": "county"}, COUNTS, SUMMER),
    "case study": (
        "data/nyt_three_counties.csv",
        {**COUNTIES, **PEOPLE, "smooth": 4},
        ("beta-wave", "counts"),
        SUMMER,
    ),
    "states": ("data/nyt_us_states.csv", {**TOTALS, "by": "state"}, COUNTS, SUMMER),
    "states by week": (
        "data/nyt_us_states.csv",
        {**TOTALS, "by": "state", "every": "week", "exclude": "2021-12-20..2022-01-02"},
        ("counts",),
        "2021-03-01..2021-06-14",
    ),
    "deaths among cases": (
        "data/nyt_three_counties.csv",
        {"by": "county", "value": "deaths", "denominator": "cases", "cumulative": True},
        ("proportion",),
        SUMMER,
    ),
    "all counties": ("data/nyt_us_counties.parquet", COUNTIES, ("counts",), SUMMER),
    "austria": ("data/austria_cases.csv", AUSTRIA, ("counts", "beta-wave"), SUMMER),
    "countries": ("data/jhu_confirmed_global.csv", {"cumulative": True}, ("counts",), SUMMER),
    "us ili": ("data/cdc_ilinet_national.csv", ILI, ("proportion",), "2015-05-01..2015-09-30"),
    "german flu": ("data/rki_influenza.tsv", FLU, ("counts",), "2022-05-01..2022-09-30"),
    "wastewater": (
        "data/rki_wastewater.tsv",
        {"by": "typ", "value": "viruslast"},
        READINGS,
        "2024-03-01..2024-05-31",
    ),
    "france": (
        "data/france_sentinelles_ili.csv",
        {"value": "inc"},
        COUNTS,
        "2000-05-01..2000-09-30",
    ),
    "ebola": (
        "data/ebola_west_africa.csv",
        {"value": "Cases_*", "cumulative": True},
        COUNTS,
        "2014-03-22..2014-06-01",
    ),
    "salmonella": (
        "data/salmonella_newport.csv",
        {"by": "series", "value": "count"},
        ("counts",),
        "2004-01-01..2006-12-31",
    ),
    "hus": (
        "data/hus_line_list.csv",
        {"line_list": True, "date": "dHosp"},
        ("counts",),
        "2011-05-07..2011-05-14",
    ),
    "bearings": (
        "data/ims_bearing.csv",
        {"value": "Bearing*"},
        READINGS,
        "2004-02-12..2004-02-14",
    ),
    **{
        f"{panel} panel": (f"wavebench/panels/{panel}.csv.gz", {"by": "series"}, COUNTS, SUMMER)
        for panel in ("us_states", "us_counties", "austria")
    },
}
VARIATIONS = {
    "calibrated": {},
    "by hand": {"threshold": 6},
    "both ways": {"threshold": 5, "direction": "both", "window": 14},
    "smoothed falls": {"threshold": 4, "direction": "down", "smooth": 3},
}
FEW_SERIES = ("three counties", "case study", "us ili", "france", "hus", "bearings", "wastewater")
MANY_SERIES = ("all counties", "countries", "us_counties panel")


def cases():
    for title, (file, reading, models, period) in INPUTS.items():
        baselines = {"moving": "moving", "seasonal": "seasonal", "fixed": period}
        for model, baseline, variation in product(models, baselines, VARIATIONS):
            slow = baseline == "fixed" and variation == "calibrated" and title not in FEW_SERIES
            if slow or (title in MANY_SERIES and variation not in ("calibrated", "by hand")):
                continue
            options = {"model": model, "baseline": baselines[baseline], **VARIATIONS[variation]}
            yield f"{title}, {model}, {baseline}, {variation}", SHARED / file, reading | options


def results(file, options):
    """The three tables, or the message where the options do not apply to the file."""
    try:
        with warnings.catch_warnings(action="ignore", category=up.UpswingWarning):
            result = up.monitor(file, start="1900-01-01", **options)
    except up.UpswingError as error:
        return {"refusal": pl.DataFrame({"message": [str(error)]})}
    return {"table": result.table, "episodes": result.episodes, "series": result.series}


def differences(before, after):
    """A sentence for each column of `before` that `after` does not repeat."""
    if before.height != after.height:
        yield f"{before.height:,} rows became {after.height:,}"
        return
    for old in before:
        new = after[old.name]
        if old.dtype.is_float():
            same = np.isclose(new, old, rtol=TOLERANCE, atol=TOLERANCE, equal_nan=True)
        else:
            same = old.eq_missing(new).to_numpy()
        if not same.all() or old.dtype != new.dtype:
            row = int(same.argmin())
            yield f"{old.name} in {(~same).sum():,} rows, first {row}: {old[row]} to {new[row]}"


def main(action, folder, *words):
    Path(folder).mkdir(parents=True, exist_ok=True)
    compared = changed = 0
    for name, file, options in cases():
        if not all(word in name for word in words):
            continue
        found = []
        for part, frame in results(file, options).items():
            kept = Path(folder, f"{name}, {part}.parquet")
            if action == "record":
                frame.write_parquet(kept)
            elif not kept.exists():
                found.append(f"{part}: none was recorded")
            else:
                found += [f"{part}: {text}" for text in differences(pl.read_parquet(kept), frame)]
        if found:
            print(name, *found, sep="\n    ", flush=True)
        compared, changed = compared + 1, changed + bool(found)
    print(f"{compared} cases, of which {changed} changed")
    return int(changed > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
