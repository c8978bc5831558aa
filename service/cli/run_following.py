"""Following a run at the terminal: its progress, and one prompt at a time."""

import time
from contextlib import suppress

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from ..client import ApiError, Client, ClientError, UnreachableError
from ..models.runs import Prompt, Run
from .keyboard import Keyboard

_POLL_S = 0.2
_OUTAGE_S = 300.0
_STOP_WAIT_S = 60.0
_OVERRIDE = "keep"


def follow(client: Client, run: Run, keyboard: Keyboard | None = None) -> Run:
    """Return the run once it has ended. Ctrl+C cancels it."""
    screen = _Screen()
    try:
        screen.say(f"Run {run.id}. If this terminal is lost: halfwave run --attach {run.id}")
        return _follow(client, run, screen, keyboard or Keyboard())
    except KeyboardInterrupt:
        screen.say("Cancelling…")
        with suppress(ApiError):  # it has just ended by itself
            client.cancel_run(run.id)
        screen.say(_how_it_stopped(client, run))
        raise
    finally:
        screen.close()


def _follow(client: Client, run: Run, screen: "_Screen", keyboard: Keyboard) -> Run:
    shown_id, told_id = None, None
    while run.finished_at is None:
        prompt = run.prompt
        if prompt is None:
            screen.show_progress(run)
        elif prompt.id != shown_id:
            keyboard.listen()
            screen.show_prompt(run, prompt)
            shown_id = prompt.id
        elif (line := keyboard.take()) is not None:
            _answer(client, run, prompt, line.lower(), screen)
        elif keyboard.has_ended and told_id != prompt.id:
            screen.say("The input has ended. Answer in the dashboard, or press Ctrl+C to cancel.")
            told_id = prompt.id
        time.sleep(_POLL_S)
        run = _look(client, run, screen)
    return run


def _answer(client: Client, run: Run, prompt: Prompt, line: str, screen: "_Screen") -> None:
    override = prompt.doubt is not None and line == _OVERRIDE
    if line not in ("", "y", "yes") and not override:
        screen.say(_how_to_answer(prompt))
        return
    try:
        client.confirm_run(run.id, prompt.id, override=override)
    except ClientError as error:
        if isinstance(error, ApiError) and error.status in (401, 403):
            raise
        screen.say(str(error))


def _look(client: Client, run: Run, screen: "_Screen") -> Run:
    """Return the run as it is now, waiting for a service that is being restarted."""
    deadline_s, told = time.monotonic() + _OUTAGE_S, False
    while True:
        try:
            return client.run(run.id)
        except (UnreachableError, ApiError) as error:
            passing = not isinstance(error, ApiError) or error.status in (502, 503, 504)
            if not passing or time.monotonic() > deadline_s:
                raise
            if not told:
                screen.say("The service does not answer. Waiting for it; the run will resume.")
                told = True
            time.sleep(1.0)


def _how_it_stopped(client: Client, run: Run) -> str:
    deadline_s = time.monotonic() + _STOP_WAIT_S
    while (run := client.run(run.id)).finished_at is None:
        if time.monotonic() > deadline_s:
            return "The run has not stopped yet, and holds its instrument until it does."
        time.sleep(_POLL_S)
    return f"The run ended as {run.state}. Sweeps kept: {len(run.sweep_ids)}."


def _how_to_answer(prompt: Prompt) -> str:
    override = f" If it was right all along, type {_OVERRIDE} first." if prompt.doubt else ""
    return f"Press Enter when that is done.{override} Ctrl+C cancels the run."


class _Screen:
    """All goes to standard error, which leaves standard output to the result."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        label = TextColumn("{task.description}", markup=False)
        columns = (BarColumn(), MofNCompleteColumn(), label)
        self._bar = Progress(*columns, console=self._console, transient=True, auto_refresh=False)
        self._task = self._bar.add_task("")
        self._doing = ""

    def say(self, text: str, style: str | None = None) -> None:
        self._console.print(text, style=style, soft_wrap=True)

    def show_progress(self, run: Run) -> None:
        doing, progress = _doing(run), run.progress
        if self._console.is_interactive:
            done, total = progress.sweeps_done, progress.sweeps_total
            self._bar.update(self._task, completed=done, total=total, description=doing)
            self._bar.start()
            self._bar.refresh()
        elif doing != self._doing:
            self.say(doing)
        self._doing = doing

    def show_prompt(self, run: Run, prompt: Prompt) -> None:
        self.close()
        if prompt.doubt:
            self.say(f"{prompt.doubt} It was not stored.", "yellow")
        self.say(f"Round {run.progress.repeat} of {run.request.repeats}: {prompt.message}", "bold")
        self.say(_how_to_answer(prompt))

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()


def _doing(run: Run) -> str:
    if run.state == "queued":
        return f"Waiting for {run.instrument!r} to be free"
    if run.progress.standard is None:
        return "Working out the study"
    return f"Round {run.progress.repeat} of {run.request.repeats}: {run.progress.standard!r}"
