"""Under --totals, the summary and the page lead with the highest level that is rising."""

import polars as pl

from tests.report.cases import DAYS, counts, monitor


def states(rising, counties=3, large=20):
    """Two small states and one that may be larger. `rising` are the counties that have a wave."""
    tables = [
        pl.DataFrame({"date": DAYS, "state": state, "county": f"{state[0]}{county}"}).with_columns(
            cases=counts(county, level, onset=135 if f"{state[0]}{county}" in rising else 999)
        )
        for state, level in {"Ash": 20, "Beech": 20, "Cork": large}.items()
        for county in range(counties)
    ]
    options = {"by": ["state", "county"], "false_alarms": "1 per 20 years"}
    return monitor(pl.concat(tables), totals=True, **options)


def listed(result):
    return [
        line.split("  rising")[0].rstrip()
        for line in repr(result).splitlines()
        if "  rising" in line
    ]


def test_the_whole_leads_and_parts_stand_under_their_totals(show):
    result = states({"A0", "A1", "B2"})
    assert repr(result).splitlines()[0] == "The overall total is rising as of 2024-05-29."
    assert "Of the 3 parts of that total, 2 are rising too." in repr(result)
    names = listed(result)
    ash, beech = names.index("  Ash / (all)"), names.index("  Beech / (all)")
    assert (names[0], len(names), names[beech + 1]) == ("(all)", 6, "    Beech / B2")
    assert sorted(names[ash + 1 : ash + 3]) == ["    Ash / A0", "    Ash / A1"]

    page = show(result.report())
    rows = page.locator("#ranking tbody a")
    assert rows.all_inner_texts()[:6] == [name.strip() for name in names]
    lefts = [row.bounding_box()["x"] for row in rows.all()[:3]]
    assert lefts[0] < lefts[1] < lefts[2]
    page.get_by_role("button", name="Series").click()
    assert len({row.bounding_box()["x"] for row in rows.all()}) == 1


def test_a_state_leads_when_the_whole_is_quiet():
    result = states({"B1"}, large=100_000)
    assert repr(result).splitlines()[0] == "The total for Beech is rising as of 2024-05-29."
    assert listed(result) == ["Beech / (all)", "  Beech / B1"]


def test_many_parts_crowd_out_no_total():
    names = listed(states({f"{state}{county}" for state in "AB" for county in range(25)}, 25))
    assert len(names) <= 20
    assert {"(all)", "  Ash / (all)", "  Beech / (all)"} < set(names)
