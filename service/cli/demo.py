"""`halfwave demo`: the whole path, from a simulated analyzer to an alert."""

import argparse
import tempfile
import webbrowser
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .exit_codes import CHECK_FAILED, OK
from .lifetime import run_until_interrupted, set_up_process

if TYPE_CHECKING:
    from ..demo import Demo


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "demo",
        help="capture a healthy, a wearing and a worn fixture on a simulated analyzer",
        description="Start a simulated analyzer and the service, capture a healthy, a wearing "
        "and a worn fixture over SCPI, show the alerts, and keep serving.",
    )
    parser.add_argument("--port", type=int, help="default: 8000, or any free port if it is taken")
    parser.add_argument(
        "--data-dir", type=Path, help="default: a folder that is deleted at the end"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open the dashboard")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    import httpx

    from ...simulated_vna import SimulatedVna
    from ..demo import Demo
    from ..server import Service, port_or_any
    from ..settings import Settings

    set_up_process()
    with ExitStack() as stack:
        data_dir = args.data_dir or stack.enter_context(
            tempfile.TemporaryDirectory(prefix="halfwave-demo-", ignore_cleanup_errors=True)
        )
        # The environment may name a lab's real database and address; the demo uses neither.
        settings = Settings(
            host="127.0.0.1",
            port=port_or_any(8000) if args.port is None else args.port,
            data_dir=Path(data_dir),
            database_url=None,
            visa_library="@py",
            require_token=False,
            tls_cert=None,
            tls_key=None,
            keep_days=None,
        )
        vna = stack.enter_context(SimulatedVna())
        service = stack.enter_context(Service(settings))
        print(f"A simulated analyzer is at {vna.resource}", flush=True)
        with httpx.Client(base_url=f"{service.url}/api/v1", timeout=60, trust_env=False) as http:
            _tell(Demo(http, vna.resource))
        print(f"halfwave is serving at {service.url} (Ctrl+C stops it)", flush=True)
        if not args.no_browser:
            webbrowser.open(service.url)
        return OK if run_until_interrupted(lambda: service.is_serving) else CHECK_FAILED


def _tell(demo: "Demo") -> None:
    from rich.console import Console
    from rich.panel import Panel
    from rich.progress import Progress
    from rich.text import Text

    from ..demo import CAPTURES
    from .terminal import STATE_COLOURS, verdict_text

    console = Console()
    with Progress(console=console) as progress:
        task = progress.add_task("Starting", total=CAPTURES)
        for done, doing in enumerate(demo.capture_all()):
            progress.update(task, completed=done, description=f"Capturing {doing}")
        progress.update(task, completed=CAPTURES, description=f"Captured {CAPTURES} sweeps")
    for fixture in demo.fixtures:
        verdict, alerts = demo.latest(fixture)["verdict"], demo.open_alerts(fixture)
        rules = ", ".join(dict.fromkeys(alert["rule"] for alert in alerts))
        title = f"Fixture {fixture!r}: " + (f"alerts on {rules}" if rules else "no alert")
        text = verdict_text(verdict["state"], verdict["summary"])
        colour = STATE_COLOURS[verdict["state"]]
        console.print(Panel(text, title=Text(title), border_style=colour))
