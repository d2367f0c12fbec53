import threading
from concurrent.futures import ThreadPoolExecutor

from streammon.core.turns import ANALYSIS, BACKGROUND, URGENT, Turns
from tests.support.processes import wait_until


def queue_up(pool, turns, order, *priorities):
    def work(priority):
        with turns.taken(priority):
            order.append(priority)

    for count, priority in enumerate(priorities, start=1):
        pool.submit(work, priority)
        wait_until(lambda count=count: len(turns._waiting) == count)


def test_the_most_urgent_thread_goes_next():
    turns, order = Turns(patience_s=60), []
    with ThreadPoolExecutor(3) as pool, turns.taken(ANALYSIS):
        queue_up(pool, turns, order, BACKGROUND, ANALYSIS, URGENT)
        assert order == []
        turns.give_way()
        assert order == [URGENT]
    assert order == [URGENT, ANALYSIS, BACKGROUND]


def test_others_run_during_a_long_kernel():
    turns, order = Turns(patience_s=60), []
    with ThreadPoolExecutor(1) as pool, turns.taken(ANALYSIS):
        queue_up(pool, turns, order, BACKGROUND)
        with turns.given_up():
            wait_until(lambda: order)
        assert turns._holder.thread == threading.get_ident()


def test_a_thread_that_is_stuck_loses_its_turn():
    turns = Turns(patience_s=0.01)
    with ThreadPoolExecutor(1) as pool, turns.taken(URGENT):
        assert pool.submit(turns.taken(BACKGROUND)(lambda: "ran")).result(timeout=30) == "ran"
    assert turns._holder is None


def test_only_background_work_waits_for_spare_time():
    turns, waited = Turns(), []
    turns.spare_time.wait = lambda _timeout_s: waited.append(priority)
    for priority in (URGENT, ANALYSIS, BACKGROUND):
        with turns.taken(priority):
            pass
    assert waited == [BACKGROUND]
