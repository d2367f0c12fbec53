import asyncio
import contextlib

from streammon.monitor.bursts import Bursts
from streammon.turns import turns


def test_background_work_waits_from_a_crowd_until_its_last_batch():
    async def lulls():
        bursts, seen = Bursts(), []
        with bursts.counting():
            seen.append(turns.lull.is_set())
            with contextlib.ExitStack() as crowd:
                for _ in range(20):
                    crowd.enter_context(bursts.counting())
                seen.append(turns.lull.is_set())
            seen.append(turns.lull.is_set())
        return [*seen, turns.lull.is_set()]

    assert asyncio.run(lulls()) == [True, False, False, True]


def test_a_lasting_load_does_not_starve_background_work():
    async def lull_comes():
        bursts = Bursts()
        with contextlib.ExitStack() as crowd:
            for _ in range(20):
                crowd.enter_context(bursts.counting())
            came = await asyncio.to_thread(turns.lull.wait, 60)
            with bursts.counting():
                return came and turns.lull.is_set()

    assert asyncio.run(lull_comes())
