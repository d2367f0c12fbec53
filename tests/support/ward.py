"""A monitor with two nurses and alarming beds, as the page's tests need it."""

import contextlib
import re
import subprocess

from playwright.sync_api import expect

from tests.support.ecg import with_fibrillation
from tests.support.frames import json_frames
from tests.support.processes import STREAMMON, config_file, free_port, push, wait_until
from tests.support.signals import background, with_rhythm

TOKENS = {"Day": "the-day-shifts-own-token", "Night": "the-night-shifts-own-token"}
PHONE = {"width": 390, "height": 800}


class Ward:
    def __init__(self, start_monitor, folder):
        settings = "streams.lost_after_s = 600\nsurrogates.period_s = 0\n"
        for name, token in TOKENS.items():
            (folder / name).write_text(token)
            settings += f"[[http.users]]\nname = '{name}'\ntoken_file = '{folder / name}'\n"
        self.flags = ("--http", f"127.0.0.1:{free_port()}", "--state-dir", folder / "state")
        self.flags += config_file(folder, settings)
        self._start_monitor, self.folder = start_monitor, folder
        self.start()

    def start(self):
        self.monitor = self._start_monitor(*self.flags)
        self.monitor.headers = {"Authorization": f"Bearer {TOKENS['Day']}"}

    def fibrillation(self, bed):
        return self._alarm(bed, json_frames(with_fibrillation(40, 20, 40), kind="ecg", stream=bed))

    def seizure(self, bed):
        """One that has ended."""
        x = 10 * with_rhythm(background(150), 90, 120)
        return self._alarm(bed, json_frames(x, kind="eeg", unit="uV", stream=bed))

    def open(self, page, name="Day", place=""):
        page.goto(f"{self.monitor.url}/?token={TOKENS[name]}#{place}")
        expect(page.locator("#who")).to_have_value(name)
        return page

    def record(self):
        """What people did, oldest first."""
        events = self.monitor.json("/api/v1/events")[::-1]
        return [(each["by"], each["action"], each["stream"], each["detail"]) for each in events if each["by"]]

    def _alarm(self, bed, frames):
        push(self.monitor.samples, frames)
        self.monitor.wait_for_samples(bed, len(frames) * 64)
        return wait_until(lambda: self.monitor.json(f"/api/v1/alerts?stream={bed}&priority=high"))[0]["id"]


def button(place, name):
    return place.get_by_role("button", name=name, exact=isinstance(name, str))


def card(page, bed):
    return page.locator(".alarm.high", has=page.get_by_role("link", name=bed, exact=True))


@contextlib.contextmanager
def reviewing(page, path):
    command = [*STREAMMON, "review", path, "--no-browser", "--http=127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            page.goto(re.search(r"http\S+", process.stdout.readline())[0])
            expect(page.locator(".heading")).to_contain_text("recording")
            yield process
        finally:
            process.kill()
