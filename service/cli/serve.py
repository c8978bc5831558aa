"""`halfwave serve`: the API, the dashboard and the jobs, in one process."""

import argparse
import gc
from pathlib import Path
from typing import Any

from .data import add_data_options, settings_from
from .exit_codes import CHECK_FAILED, OK
from .lifetime import run_until_interrupted, set_up_process


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser("serve", help="run the service", description="Run the service.")
    parser.add_argument("--host", help="the address to listen on (default: 127.0.0.1)")
    parser.add_argument("--port", type=int, help="default: 8000; 0 takes any free port")
    parser.add_argument(
        "--public-url", metavar="URL", help="what messages link to (default: the service's address)"
    )
    add_data_options(parser)
    parser.add_argument(
        "--require-token", action="store_true", default=None, help="on loopback too, for a proxy"
    )
    parser.add_argument(
        "--keep-days", type=float, metavar="N", help="delete older data that nothing rests on"
    )
    parser.add_argument("--tls-cert", type=Path, metavar="FILE", help="serve HTTPS; PEM")
    parser.add_argument("--tls-key", type=Path, metavar="FILE")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from ..pipeline.second_core import second_core
    from ..server import Service

    set_up_process()
    settings = settings_from(
        args,
        host=args.host,
        port=args.port,
        public_url=args.public_url,
        keep_days=args.keep_days,
        require_token=args.require_token,
        tls_cert=args.tls_cert,
        tls_key=args.tls_key,
    )
    with second_core.allowed(), Service(settings) as service:
        gc.freeze()  # or each full collection walks every imported module, while requests wait
        print(f"halfwave is serving at {service.url} (Ctrl+C stops it)", flush=True)
        return OK if run_until_interrupted(lambda: service.is_serving) else CHECK_FAILED
