"""A quick subset of benchmarks/reference_run_lengths.py."""

import pytest

from benchmarks.reference_run_lengths import RARE, compare, paper_row, reference_rows, spc_row

ROWS = [
    # R's spc 0.6.7, by integral equations
    spc_row("cusum", 0.5, 3, 250.805, 20.9041),
    spc_row("cusum", 0.5, 12, 2329420, 92.6815),
    spc_row("cusum", 2, 8, 14511.5, 4.74717),
    spc_row("shiryaev-roberts", 1, 4, 98.2191, 6.65721),
    spc_row("shiryaev-roberts", 1, 9, 14461, 16.4609),
    # direct simulation of the paper's definitions
    paper_row("gem", 1, 12, 0.3, 70.607, 0.297, 18.688, 0.007),
    paper_row("gem", 1, 100, 4, 564.951, 3.913, 20.563, 0.003),
    paper_row("gem", 50, 25, 3, 176.37, 2.231, 19.831, 0.01),
    paper_row("decay", 1, 15, 5, 1289.351, 9.235, 35.765, 0.167),
    *RARE,
]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_within_four_standard_errors(row):
    for comparison in compare(row):
        assert abs(comparison.score) <= 4, comparison
        assert comparison.found.stderr <= 0.02 * comparison.found.value


def test_every_row_of_the_reference_files(shared):
    scores = [
        comparison.score
        for row in reference_rows(shared / "reference")
        for comparison in compare(row, precision=0.05)
    ]
    assert len(scores) == 72 and max(map(abs, scores)) <= 4
