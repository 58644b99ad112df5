"""The quick way through a run's CSV files reads what the general one does."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.runfolder.columns import columns_in

CELLS = st.sampled_from(["", "1.5", " a", "a,b", 'say "so"', "two\nlines", "µ"])


@given(st.integers(1, 3), st.lists(st.lists(CELLS, min_size=3, max_size=3), max_size=4))
def test_what_was_written_is_read(width, rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row[:width] for row in [list("abc"), *rows])
    assert columns_in(text.getvalue()) == {"abc"[k]: [row[k] for row in rows] for k in range(width)}


@pytest.mark.parametrize("text", ["a,b\n1\n2,3,4\n", "a,b\n1,2\n3\n", "a,b\n1,2,3,4,5\n", "a,b\n\n1,2\n"])
def test_ragged_lines_are_not_read_as_other_columns(text):
    with pytest.raises(ValueError, match="argument"):
        columns_in(text)
