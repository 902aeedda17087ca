"""A form that is sent twice, as by a double click, is acted on once and gets the same answer."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

Result = TypeVar("Result")
_REMEMBERED_SECONDS = 30


class Once:
    def __init__(self) -> None:
        self._tasks: dict[str, asyncio.Task[Any]] = {}

    async def run(self, form: str, work: Callable[[], Coroutine[Any, Any, Result]]) -> Result:
        """Work that has failed is not remembered. It goes on though the browser has dropped its first request."""
        if (task := self._tasks.get(form)) is None:
            task = self._tasks[form] = asyncio.create_task(work())
            task.add_done_callback(lambda done: self._forget_later(form, done))
        result: Result = await asyncio.shield(task)
        return result

    def _forget_later(self, form: str, task: asyncio.Task[Any]) -> None:
        seconds = 0 if task.cancelled() or task.exception() else _REMEMBERED_SECONDS
        asyncio.get_running_loop().call_later(seconds, self._tasks.pop, form)
