import os
import signal
import subprocess
import sys
import time

import pytest

from streammon.core.processes import process_pool
from tests.support.processes import posix_only


def test_a_pool_ends_with_its_block_even_while_it_is_busy():
    with process_pool(1) as pool:
        assert pool.submit(os.getpid).result() != os.getpid()
        busy = pool.submit(time.sleep, 600)
    assert busy.exception(60) is not None


def test_a_lost_helper_is_an_error_that_a_command_can_report():
    with pytest.raises(OSError, match="a helper process has ended"), process_pool(1) as pool:
        pool.submit(os._exit, 1).result()


@posix_only
@pytest.mark.parametrize("preload", ["", "json"])
def test_children_end_when_their_parent_is_killed(preload):
    code = (
        "import os, time; from streammon.core.processes import process_pool, start_process\n"
        f"start_process(time.sleep, 600, preload={preload!r})\n"
        "with process_pool(2) as pool: print(pool.submit(int, 3).result(), flush=True); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"3\n"
        parent.send_signal(signal.SIGKILL)
        assert parent.communicate(timeout=60)[0] == b""  # the children hold the pipe open while they live
