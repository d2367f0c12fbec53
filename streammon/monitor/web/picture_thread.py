"""The one thread that prepares pictures, so that no number of browsers can slow the analysis."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from fastapi import HTTPException

from streammon.core.thread_priority import lower_thread_priority

_MOST_WAITING = 16
_Result = TypeVar("_Result")


class PictureThread:
    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "pictures", lower_thread_priority)
        self._waiting = 0

    async def run(self, work: Callable[[], _Result]) -> _Result:
        if self._waiting >= _MOST_WAITING:
            raise HTTPException(503, "too many pictures are being prepared; try again")
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, work)
        except FileNotFoundError:
            raise HTTPException(404, "no signal is kept for this alert") from None
        finally:
            self._waiting -= 1
