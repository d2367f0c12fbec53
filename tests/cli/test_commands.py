import csv
import json
import socket
import subprocess
import sys

import numpy as np
import pytest

from streammon.measures.pair_counts import count_pairs, radius_bin
from streammon.research.benchmarks import BENCHMARKS, dvv, iaaft
from streammon.research.benchmarks.dimension import scipy_pair_counts
from streammon.research.simulation.systems import switching_map
from tests.support.processes import STREAMMON, assert_one_line, free_port, streammon, wait_until


@pytest.fixture
def table(tmp_path):
    np.savetxt(tmp_path / "switch.csv", switching_map(), header="=1+1", comments="")
    return tmp_path / "switch.csv"


def test_analyze_writes_measures_and_alerts_for_plain_columns(table, tmp_path, compiled):
    result = streammon("analyze", table, "--out", tmp_path / "a" / "b", "--rate", 50, "--kind", "other")
    assert "transition raised" in result.stdout
    with (tmp_path / "a" / "b" / "measures.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:7] == [
        *("time_s", "channel", "incremental_slope", "correlation_dimension"),
        *("ar_distance", "spectral_entropy", "wavelet_entropy"),
    ]
    assert (rows[0]["channel"], rows[0]["correlation_dimension"], rows[-1]["time_s"]) == ("'=1+1", "", "160")
    alert = json.loads((tmp_path / "a" / "b" / "alerts.jsonl").read_text())
    assert (alert["stream"], alert["channels"], alert["time"]) == ("switch", ["=1+1"], None)
    with (tmp_path / "a" / "b" / "surrogate_tests.csv").open() as file:
        first = next((r["time_s"], r["channel"], r["test"], r["verdict"]) for r in csv.DictReader(file))
    assert first == ("60", "'=1+1", "dvv", "nonlinear")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("analyze nowhere.edf --out {out}", "no such file: nowhere.edf"),
        ("analyze {table} --out {out} --rate 0", "rate must be"),
        ("analyze {table} --out {out} --rate 30000", "lasts 0.267 s"),
        ("analyze {table} --out {table} --rate 50", "switch.csv: File exists"),
        ("replay {table} --rate 50 --speed -1", "--speed"),
        ("replay {table} --rate 50 --to 5580", "tcp://HOST:PORT"),
        ("replay {table} --rate 50 --stream a/b", "stream name"),
        ("bench --only speed", "--only takes dimension"),
        ("reproduce nowhere", "no such folder"),
        ("run --config nowhere.toml", "cannot read nowhere.toml"),
        ("run --config {table}", "not valid TOML"),
        ("run --mqtt broker", "mqtt://HOST:PORT"),
    ],
)
def test_bad_input_gets_one_line(table, tmp_path, arguments, message):
    words = [word.format(table=table, out=tmp_path / "out") for word in arguments.split()]
    assert_one_line(streammon(*words), message)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("flag", ["--zmq", "--zmq-publish", "--http"])
def test_a_port_in_use_gets_one_line(flag):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ports = {name: free_port() for name in ("--zmq", "--zmq-publish", "--http")}
        ports[flag] = taken.getsockname()[1]
        flags = [f"{name}={'tcp://' * (name != '--http')}127.0.0.1:{port}" for name, port in ports.items()]
        assert_one_line(streammon("run", *flags), f":{ports[flag]}: Address already in use")


def test_help_loads_nothing_heavy():
    check = "import streammon.cli.app, sys; print({'numpy', 'zmq', 'fastapi'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"


def test_the_benchmarks_yardstick_does_the_same_work():
    x, first_bin = np.random.default_rng(0).normal(size=300), radius_bin(0.02)
    np.testing.assert_array_equal(
        scipy_pair_counts(x, first_bin, 3, 20), count_pairs(x, first_bin, 20, 3, 20)[1:]
    )


def test_the_other_benchmarks_report_ratios_of_what_they_timed(monkeypatch):
    monkeypatch.setattr(dvv, "_LENGTH", 300)
    monkeypatch.setattr(dvv, "_LONG", 400)
    monkeypatch.setattr(iaaft, "find_spec", lambda _name: None)
    reports = {name: BENCHMARKS[name].run() for name in ("dvv", "iaaft")}
    assert reports["dvv"]["curves_equal"]
    assert reports["dvv"]["long_added_bytes"] > 100 * 400 * 8
    assert "curves are equal" in dvv.words(reports["dvv"])
    assert "[bench]" in iaaft.words(reports["iaaft"])


@pytest.mark.slow
def test_bench_prints_json_alone(compiled):
    dimension = json.loads(streammon("bench", "--json", "--only", "dimension").stdout)["dimension"]
    assert (dimension["counts_equal"], dimension["estimates_equal"], dimension["sliding_equal"]) == (
        True,
    ) * 3
    assert dimension["speedup"] == dimension["scipy_s"] / dimension["streammon_s"]


@pytest.mark.slow
def test_the_demo_finds_both_events_and_holds_until_told(tmp_path, compiled):
    screen = tmp_path / "screen"
    with screen.open("w") as file, subprocess.Popen([*STREAMMON, "demo", "--hold"], stdout=file) as demo:
        try:
            wait_until(lambda: "Ctrl-C" in screen.read_text() or demo.poll() is not None, timeout=200)
            assert demo.poll() is None
        finally:
            demo.terminate()
    assert demo.returncode == 0
    summary = screen.read_text().partition("Summary")[2]
    assert "0 missing" in summary
    assert summary.index(" precursor ") < summary.index(" seizure  ")
    assert "missed" not in summary
    assert "nothing" not in summary


@pytest.mark.slow
def test_an_interrupted_analysis_leaves_the_earlier_results_whole(table, tmp_path, compiled):
    streammon("analyze", table, "--out", tmp_path, "--rate", 50)
    files = [tmp_path / "measures.csv", tmp_path / "alerts.jsonl"]
    before = [file.read_bytes() for file in files]
    np.savetxt(table, np.random.default_rng(0).normal(size=60_000))
    with subprocess.Popen([*STREAMMON, "analyze", table, "--out", tmp_path, "--rate", "50"]) as process:
        wait_until((tmp_path / "measures.csv.partial").exists)
        process.terminate()
    assert [file.read_bytes() for file in files] == before


def test_help_shows_no_value_beside_a_plain_flag():
    lines = streammon("analyze", "--help").stdout.splitlines()
    assert [line.split()[1] for line in lines if line.lstrip().startswith(("--quick", "--help"))] == [
        "Leave",
        "Show",
    ]
