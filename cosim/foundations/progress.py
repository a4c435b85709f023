"""One progress bar for all long work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

Report = Callable[[float], None]

_PLAIN_LINES = 10


def ignore(fraction_done: float) -> None:
    """Stand in for a bar where nobody watches."""


@contextmanager
def progress_bar(title: str) -> Iterator[Report]:
    """Yield a function that takes the fraction done, from 0 to 1."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _plain_lines(title, console)
        return
    with Progress(console=console, transient=True) as bar:
        task = bar.add_task(escape(title), total=1.0)
        yield lambda fraction_done: bar.update(task, completed=fraction_done)


def _plain_lines(title: str, console: Console) -> Report:
    """Print a line now and then, because a log file cannot redraw a bar."""
    shown = 0
    shown_at_s = console.get_time()

    def report(fraction_done: float) -> None:
        nonlocal shown, shown_at_s
        reached = int(fraction_done * _PLAIN_LINES)
        if reached > shown and console.get_time() - shown_at_s > 2:
            shown, shown_at_s = reached, console.get_time()
            console.print(f"{title}: {fraction_done:.0%}", markup=False, highlight=False)

    return report
