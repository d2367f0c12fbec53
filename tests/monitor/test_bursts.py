import asyncio
import contextlib

import pytest

from streammon.core.turns import turns
from streammon.monitor.bursts import _LONGEST_S, Bursts


@pytest.mark.parametrize("event", [turns.lull, turns.spare_time], ids=["files", "tests"])
def test_background_work_waits_from_a_crowd_until_its_last_batch(event):
    async def lulls():
        bursts, seen = Bursts(), []
        with bursts.counting():
            seen.append(event.is_set())
            with contextlib.ExitStack() as crowd:
                for _ in range(20):
                    crowd.enter_context(bursts.counting())
                seen.append(event.is_set())
            seen.append(event.is_set())
        return [*seen, event.is_set()]

    assert asyncio.run(lulls()) == [True, False, False, True]


def test_a_lasting_load_starves_neither_files_nor_tests_but_holds_tests_back_longer(monkeypatch):
    async def seen(event):
        bursts = Bursts()
        with contextlib.ExitStack() as crowd:
            for _ in range(20):
                crowd.enter_context(bursts.counting())
            came = await asyncio.to_thread(event.wait, 60)
            with bursts.counting():
                return came, event.is_set(), turns.spare_time.is_set()

    assert asyncio.run(seen(turns.lull)) == (True, True, False)
    monkeypatch.setitem(_LONGEST_S, turns.spare_time, 0.01)
    assert asyncio.run(seen(turns.spare_time)) == (True, True, True)
