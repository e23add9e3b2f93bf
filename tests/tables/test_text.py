"""Encodings, separators, rows that are not data, and the spellings of numbers."""

import pytest

PLAIN = "date,region,cases\n2024-01-30,Kärnten,1200\n2024-01-31,Kärnten,7\n2024-02-01,Kärnten,9\n"
HEADER, BODY = PLAIN.split("\n", 1)
ROWS = [
    ("Kärnten", "2024-01-30", "1200"),
    ("Kärnten", "2024-01-31", "7"),
    ("Kärnten", "2024-02-01", "9"),
]


def column(*cells, separator=";"):
    rows = [f'2024-01-{day:02}{separator}"{cell}"' for day, cell in enumerate(cells, start=1)]
    return "\n".join([f"date{separator}level", *rows])


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(PLAIN.replace(",", separator) for separator in ("\t", ";", "|", ", ", "   ")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n", "\n  \n", "\n,,\n")),
        PLAIN.replace("ä", "a\u0308"),
        PLAIN.replace(",Kärnten", ', "Kärnten"'),
        "sep=:\n" + PLAIN.replace(",", ":"),
        "Cases by region\n\n" + PLAIN,
        "Cases by region,,\nExported,2024-02-02,\nRows,3,\n,,\n" + PLAIN,
        '# source="a, b, c, d, e\n' + PLAIN,
        "# " + PLAIN,
        ",Where,How many\n" + PLAIN,
        f"{HEADER}\n,,(persons)\n{BODY}",
        f" DATE , Region ,CASES \n{BODY}",
        PLAIN + "Total,,1216\n",
        PLAIN + ",Total,1216\n",
        PLAIN + "\nSource: AGES, 2024, page 3, table 1\n",
        PLAIN + "Provisional figures\n",
        PLAIN.replace("\n2024-01-31", f"\n# revised\n{HEADER}\n2024-01-31"),
        "\n".join([HEADER, *reversed(BODY.splitlines())]),
    ],
)
@pytest.mark.parametrize("options", [(), ("--date", "date", "--value", "cases")])
def test_every_dialect_gives_the_same_table(read, content, options):
    assert read(content, "--by", "region", *options).rows == ROWS


def test_skipped_rows_are_reported(read):
    said = read("A title\n" + PLAIN + "Total,,1216\n").said
    assert "'A title'" in said and "row 6 ('Total" in said


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        ("2024-02-30,Kärnten,5", "'2024-02-30'"),
        ("2024-02-30,Kärnten,", "'2024-02-30'"),
        ("2024-13-01,All,5", "'2024-13-01'"),
        ("soon,Kärnten,5", "'soon'"),
        (",Kärnten,5", "the date is missing"),
        ("2024-02-02,Kärnten,1,200", "more cells"),
        ("2024-02-02,Kärnten,about 5", "'about 5'"),
        ("2024-02-02,Kärnten,inf", "'inf'"),
        ("2024-02-02,Kärnten,1e999", "too large"),
        ('2024-02-02,"Kärnten,5', "quotation mark"),
    ],
)
def test_a_bad_last_row_is_not_taken_for_a_footer(refused, last, expected):
    message = refused(f"{PLAIN}{last}\n")
    assert "row 5" in message and expected in message


def test_a_file_that_is_cut_short_gets_a_warning(read):
    said = read("date,cases,deaths\n2024-01-01,1500,3\n2024-01-02,15", "--value", "cases").said
    assert "Warning" in said and "fewer cells" in said and "row 3" in said


def test_a_file_with_no_header_loses_no_row(read):
    assert read("2024-01-01,5\n2024-01-02,6\n").values == [5, 6]
    assert read("5\n6\n\n8\n\n").values == [5, 6, None, 8]
    assert read("NA\n6\n7\n").values == [None, 6, 7]
    assert read("level\n\n6\n7\n").values == [None, 6, 7]


def test_code_pages_are_named_or_asked_for(read, refused):
    assert "taken to be cp1252" in read(PLAIN.encode("cp1252"), "--by", "region").said
    russian = PLAIN.replace("Kärnten", "Москва").encode("cp1251")
    assert "--encoding" in refused(russian, "--by", "region")
    assert read(russian, "--by", "region", "--encoding", "cp1251").names == ["Москва"]
    assert read(russian).values == [1200, 7, 9]
    names = ["Москва", "Новосибирская область", "Санкт-Петербург", "Татарстан"]
    longer = HEADER + "".join(f"\n2024-01-01,{name},1" for name in names)
    assert read(longer.encode("cp1251"), "--by", "region").names == names


def test_a_stray_byte_in_utf8_is_located(refused):
    assert "line 5" in refused(PLAIN.encode() + b"2024-02-02,K\xe4rnten,1\n")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "1.234", "1.234,25"], [1.5, 1234, 1234.25]),
        (["1.5", "1,234", "1,234.25"], [1.5, 1234, 1234.25]),
        (["1 234,5", "2\u00a0000", "3\u202f000"], [1234.5, 2000, 3000]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["987", "1,230", "1,501"], [987, 1230, 1501]),
        (["−2.5", "+3", "1e-3", " 4 ", ".5"], [-2.5, 3, 0.001, 4, 0.5]),
        (["12.5%", "3 %"], [12.5, 3]),
        (["1", "NA", "n/a", "-", "NULL", "nan", "#N/A", ".", "X"], [1] + [None] * 8),
    ],
)
def test_numbers(read, cells, values):
    assert read(column(*cells)).values == values


@pytest.mark.parametrize("cells", [("1.234", "2.345"), ("1,234", "17"), ("1.234", "1,234")])
def test_a_doubtful_mark_names_the_option(refused, cells):
    message = refused(column(*cells))
    assert "--decimal" in message and cells[0] in message


def test_a_doubtful_mark_is_settled(read):
    assert read(column("1.234", "2.345"), "--decimal", "comma").values == [1234, 2345]
    assert read(column("1.234", "2.345"), "--decimal", "point").values == [1.234, 2.345]
    assert read(column("1.234", "2.345", separator=",")).values == [1.234, 2.345]
    beside = "date;n;rate\n2024-01-01;1.234;0,5\n2024-01-02;2.345;0,7\n"
    assert read(beside, "--value", "n").values == [1234, 2345]


@pytest.mark.parametrize(
    "cells", [("1.5", "2.25", "2,5"), ("1", "2", "1,23,4"), ("1", "0.5", "2%")]
)
def test_one_odd_number_is_refused(refused, cells):
    assert "row 4" in refused(column(*cells))


def test_a_stand_in_for_missing_gets_a_warning(read):
    assert "-999 is the only negative" in read(column(3, -999, 4)).said
    assert "Warning" not in read(column(-3, -999, 4)).said


def test_control_characters_do_not_reach_the_terminal(read, refused):
    assert "\x1b" not in refused(column(1, 2, "\x1b[2J"))
    assert "\x1b" not in read("\x1b[2Jtitle\n" + PLAIN).said
