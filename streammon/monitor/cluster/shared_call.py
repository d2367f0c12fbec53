"""A call to an actor costs the monitor more than all else that it does for a stream, so streams share one."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable


class SharedCall:
    def __init__(self, call: Callable[[list[object]], Awaitable[list[bytes]]], gathering_s: float) -> None:
        """`call` answers each of a list of questions. It is made at most once in `gathering_s`."""
        self._call, self._gathering_s = call, gathering_s
        self._gathered: dict[asyncio.Future[bytes], object] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._called_at = -math.inf

    async def ask(self, question: object) -> bytes:
        answer: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()
        if not self._gathered:
            self._tasks.add(task := asyncio.create_task(self._call_for_the_gathered()))
            task.add_done_callback(self._tasks.discard)
        self._gathered[answer] = question
        return await answer

    async def _call_for_the_gathered(self) -> None:
        await asyncio.sleep(self._called_at + self._gathering_s - time.monotonic())
        gathered = {answer: each for answer, each in self._gathered.items() if not answer.cancelled()}
        self._gathered, self._called_at = {}, time.monotonic()
        try:
            results = await self._call(list(gathered.values()))
        except Exception as error:
            for answer in (answer for answer in gathered if not answer.cancelled()):
                answer.set_exception(error)
        else:
            for answer, result in zip(gathered, results, strict=True):
                if not answer.cancelled():
                    answer.set_result(result)
