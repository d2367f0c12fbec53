from pathlib import Path

import pytest

from streammon.core.errors import InputError
from streammon.research.papers import gautama, guarin
from streammon.research.papers.paper_table import real_series
from streammon.research.simulation.systems import henon
from tests.support.processes import streammon

PAGE = (Path(__file__).parents[2] / "docs" / "papers.md").read_text("utf-8")


def test_the_command_prints_the_tables_that_the_docs_show(tmp_path, compiled):
    lines = streammon("reproduce", tmp_path, "--only", "jeong").stdout.splitlines()
    verdicts = [line.split(" | ")[-1] for line in lines if line.startswith("| ")]
    assert len(verdicts) == 8
    assert lines[0] in PAGE
    for line in filter(lambda line: line.startswith("| "), lines):
        name, *_, verdict = line.split(" | ")
        assert any(row.startswith(name) and row.endswith(verdict) for row in PAGE.splitlines())


def test_a_row_of_table_i_sets_each_value_beside_the_papers():
    row = gautama.table_row("Hénon", henon(1000))
    assert row[2:6] == ["100 (100)", "1 (1)", "2 (2)", "100 (100)"]


def test_the_power_falls_as_the_noise_grows():
    for _, _, *powers in gautama.power_rows("Hénon", henon(500), draws=6):
        assert float(powers[0]) == 1 > float(powers[-1])


def test_a_series_that_is_absent_is_named_and_one_that_is_unusable_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(guarin, "_LENGTH", 256)
    (table,) = guarin.tables(tmp_path)
    assert list(table.rows)[-1] == ["healthy-n5-rr", "no healthy-n5-rr.txt in the folder"]
    (tmp_path / "laser.txt").write_text("1\n2\n")
    with pytest.raises(InputError, match=r"laser\.txt: the series has 2 samples"):
        real_series(tmp_path, "laser")
