"""A progress bar on stderr with the stage of the search, and a notice while kernels compile."""

import contextlib
import time
from collections.abc import Iterable, Iterator
from typing import Any

from numba.core import event
from rich import progress
from rich.console import Console, RenderableType
from rich.text import Text

_LOG_INTERVAL = 10.0  # s between lines, where there is no terminal to redraw


class _CompileNotice(event.Listener):
    def __init__(self, console: Console) -> None:
        self._console = console
        self._shown = False

    def on_start(self, _: Any) -> None:
        if not self._shown:
            self._console.print("Compiling the engine for this machine. It takes a minute or two, this once.")
            self._shown = True

    def on_end(self, _: Any) -> None:
        pass


@contextlib.contextmanager
def compile_notice(shown: bool) -> Iterator[None]:
    """If numba starts to compile within the block, says so once, unless it is not to be `shown`."""
    notice = _CompileNotice(Console(stderr=True, quiet=not shown))
    with event.install_listener("numba:compile", notice):
        yield


class Bar(progress.Progress):
    """Call it with the number just finished."""

    _stage = ""
    _logged_at = 0.0  # s

    def start(self) -> None:
        self._logged_at = time.monotonic()
        super().start()

    def __call__(self, count: int) -> None:
        self.advance(self.task_ids[0], count)
        task = self.tasks[0]
        if not task.finished:
            self._log(f"{task.completed:,.0f} of {task.total:,.0f} {task.description}")

    def report(self, stage: str) -> None:
        """Show what goes on while the count stands still, or with no words, clear that."""
        self._stage = stage
        if stage:
            self._log(stage)

    def get_renderables(self) -> Iterable[RenderableType]:
        yield from super().get_renderables()
        if self._stage:
            yield Text(self._stage)

    def _log(self, line: str) -> None:
        if self.disable or self.console.is_interactive or time.monotonic() - self._logged_at < _LOG_INTERVAL:
            return
        self._logged_at = time.monotonic()
        self.console.print(Text(line), soft_wrap=True)


@contextlib.contextmanager
def progress_bar(total: int, shown: bool, doing: str = "Tracing", unit: str = "links", done: int = 0) -> Iterator[Bar]:
    """A bar that runs from `done` to `total`."""
    columns = [doing, progress.BarColumn(), progress.MofNCompleteColumn(), unit, progress.TimeElapsedColumn()]
    columns += ["spent,", progress.TimeRemainingColumn(), "left"]
    bar = Bar(*columns, console=Console(stderr=True, quiet=not shown), disable=not shown)  # type: ignore[arg-type]
    with bar:
        bar.add_task(unit, total=total, completed=done)
        try:
            yield bar
        finally:
            bar.report("")
