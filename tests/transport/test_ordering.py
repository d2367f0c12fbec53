import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon.core.channels import make_layout
from streammon.transport.frame import Frame
from streammon.transport.ordering import Block, Gap, Lost, Sequencer, Start
from streammon.transport.run_change import RunChange


class Wire:
    """Frames at 100 Hz whose values are their own indices."""

    def __init__(self):
        self.events, self.dropped = [], []
        self.sequencer = Sequencer(self.events.append, self.dropped.append)

    def send(self, *positions, rows=10, now=0.0, run=None, rate=100, name="a", offset=0, time=None):
        for position in positions:
            samples = (offset + position + np.arange(rows)).astype(np.float32)[:, np.newaxis]
            frame = Frame("bed", position, make_layout(rate, [name]), samples, run, time)
            self.sequencer.push(frame, now, arrival=1_000.0)
        return self

    def story(self):
        """Such as ["start", (0, 30), "gap 10", (40, 50)], with neighbouring blocks joined."""
        story = []
        for event in self.events:
            if isinstance(event, Block):
                first, end = int(event.samples[0, 0]), int(event.samples[0, 0]) + len(event.samples)
                if isinstance(story[-1], tuple) and story[-1][1] == first:
                    first = story.pop()[0]
                story.append((first, end))
            elif isinstance(event, Start):
                story.append("start")
            else:
                story.append(f"{'lost' if isinstance(event, Lost) else 'gap'} {event.rows}")
        return story


def test_duplicates_are_dropped_and_overlaps_trimmed():
    wire = Wire().send(0, 0, 10, 10, 0, 15, 25)
    assert wire.story() == ["start", (0, 35)]
    assert wire.dropped == ["duplicate"] * 3


def test_late_frames_are_put_in_order_even_the_first():
    assert Wire().send(10, 0, 30, 40, 20).story() == ["start", (0, 50)]


def test_a_hole_is_given_up_after_a_second_and_stays_one():
    wire = Wire().send(0, 20, 30)
    wire.sequencer.release(0.9)
    assert wire.story() == ["start", (0, 10)]
    wire.sequencer.release(1.0)
    assert wire.send(10, now=1.1).story() == ["start", (0, 10), "gap 10", (20, 40)]
    assert wire.dropped == ["late"]


def test_a_hole_is_given_up_sooner_when_much_waits_behind_it():
    assert Wire().send(0, *range(20, 500, 10)).story() == ["start", (0, 10), "gap 10", (20, 500)]


def test_joining_a_running_sender_misses_nothing():
    wire = Wire().send(50_000, 50_010)
    wire.sequencer.release(1.0)
    assert wire.story() == ["start", (50_000, 50_020)]


def test_rows_from_before_the_start_of_a_stretch_are_counted_once():
    wire = Wire().send(50, 60, run="a")
    wire.sequencer.release(1.0)
    assert wire.send(20, 30, 20, 0, 50, run="a").story() == ["start", (50, 70), "lost 30", "lost 20"]
    assert wire.dropped == ["late"] * 4 + ["duplicate"]


@pytest.mark.parametrize("change", [{"run": "b"}, {"rate": 200}, {"name": "b"}])
def test_a_new_run_rate_or_channel_starts_a_clean_stretch(change):
    assert Wire().send(0, 10, run="a").send(0, 10, **change).story() == ["start", (0, 20), "start", (0, 20)]


def test_a_restart_without_a_run_is_told_from_a_duplicate_by_its_samples():
    assert Wire().send(0, 10).send(0, 10, offset=7).story() == ["start", (0, 20), "start", (7, 27)]


@pytest.mark.parametrize("again_from", [0, 30])
def test_the_same_samples_sent_again_without_a_run_are_a_restart(again_from):
    wire = Wire().send(*range(0, 1_000, 10)).send(again_from, again_from + 10)
    assert wire.story() == ["start", (0, 1_000), "start", (again_from, again_from + 20)]


def test_the_same_samples_sent_again_within_a_run_are_duplicates():
    wire = Wire().send(*range(0, 1_000, 10), *range(0, 1_010, 10), run="a")
    assert wire.story() == ["start", (0, 1_010)]


@pytest.mark.parametrize("stray", [20, 2**50])
def test_one_stray_frame_moves_nothing(stray):
    wire = Wire().send(*range(0, 1_000, 10), stray).send(1_000, now=5.0)
    assert wire.story() == ["start", (0, 1_010)]
    assert wire.dropped == ["out_of_sequence"]


@pytest.mark.parametrize(("resumes_at", "between"), [(1_000_000, "gap 999990"), (2**27, "start")])
def test_a_long_jump_counts_once_a_second_frame_bears_it_out(resumes_at, between):
    wire = Wire().send(0).send(resumes_at, resumes_at + 10, offset=-resumes_at)
    wire.sequencer.release(1.0)
    assert wire.story() == ["start", (0, 10), between, (0, 20)]


def test_a_straggler_from_the_previous_run_is_counted_once_and_does_not_restart_again():
    wire = Wire().send(0, run="a").send(0, run="b").send(10, 10, run="a").send(10, run="b")
    assert wire.story() == ["start", (0, 10), "start", (0, 10), "lost 10", (10, 20)]


def test_a_new_run_waits_until_the_old_one_falls_silent():
    wire = Wire()
    wire.sequencer = RunChange(wire.sequencer)
    wire.send(0, run="a").send(0, run="b").send(10, now=0.4, run="a").send(10, now=0.8, run="b")
    assert wire.story() == ["start", (0, 20)]
    wire.sequencer.release(1.0)
    assert wire.story() == ["start", (0, 20), "start", (0, 20)]


def test_a_new_run_does_not_wait_for_ever():
    wire = Wire()
    wire.sequencer = RunChange(wire.sequencer)
    for k in range(302):
        wire.send(10 * k, now=k / 10, run="a").send(10 * k, now=k / 10, run="b")
    assert wire.story() == ["start", (0, 3_010), "start", (0, 3_020)]
    wire.sequencer.flush()
    assert wire.story()[-1] == "lost 10"


def test_the_clock_is_the_senders_or_else_anchored_once_on_arrival():
    assert [block.time for block in Wire().send(0, 10).events[1:]] == [999.9, None]
    assert Wire().send(0, time=50.0).send(5, time=50.05).events[-1].time == pytest.approx(50.1)


@given(st.lists(st.tuples(st.integers(0, 2), st.floats(0, 6)), min_size=1, max_size=200))
def test_every_row_is_received_once_or_counted_missing(fates):
    """Each frame arrives zero, one or two times, up to six places late."""
    arrivals = sorted(
        (k + delay * n, k) for k, (copies, delay) in enumerate(fates, 1) for n in (1, 0.5)[:copies]
    )
    wire = Wire().send(0, *(10 * k for _, k in arrivals), 10 * (len(fates) + 1))
    wire.sequencer.flush()
    rows = [np.full(e.rows, -1) if isinstance(e, Gap) else e.samples[:, 0] for e in wire.events[1:]]
    arrived = np.repeat([True, *(copies > 0 for copies, _ in fates), True], 10)
    np.testing.assert_array_equal(np.concatenate(rows), np.where(arrived, np.arange(len(arrived)), -1))
