"""`halfwave simulate`: serve a simulated analyzer until interrupted."""

import argparse
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ...core.errors import InputError
from .exit_codes import OK


class _Models:
    """The simulator's models, loaded when asked for: `halfwave --help` must not wait for NumPy."""

    def __iter__(self) -> Iterator[str]:
        from ...simulated_vna import MODELS

        return iter(MODELS)


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "simulate",
        help="serve a simulated analyzer over SCPI",
        description="Serve a simulated analyzer and its bench. Prints the VISA resource to open.",
    )
    model = parser.add_argument(
        "--model", default="pna", help="the family to imitate (default: pna)"
    )
    model.choices = _Models()  # `add_argument` would read them at once
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help="the address to listen on; SCPI has no login (default: 127.0.0.1)",
    )
    parser.add_argument(
        "--port", type=int, default=5025, help="the TCP port, or 0 for a free one (default: 5025)"
    )
    parser.add_argument(
        "--seed", type=int, default=0, help="fixes the connections, drift and noise (default: 0)"
    )
    parser.add_argument(
        "--pairs",
        nargs="?",
        const="1,3:2,4",
        metavar="P,N:P,N",
        help="serve coupled pairs on four ports, with these at the input and the output "
        "(alone: 1,3:2,4)",
    )
    parser.add_argument(
        "--skew-ps-per-mm", type=float, metavar="PS", help="between a pair's legs (default: 0)"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from ...core.mixed_mode import parse_pairs
    from ...simulated_vna import PairBench, SimulatedVna

    bench = None
    if args.pairs is not None:
        pairs, skew_s_per_m = parse_pairs(args.pairs), (args.skew_ps_per_mm or 0.0) * 1e-9
        bench = PairBench(args.seed, pairs=pairs, skew_s_per_m=skew_s_per_m, drift=1.0)
    elif args.skew_ps_per_mm is not None:
        raise InputError("Only a coupled pair has skew: give --pairs too.")
    vna = SimulatedVna(args.model, seed=args.seed, host=args.host, port=args.port, bench=bench)
    with vna, suppress(KeyboardInterrupt):
        print(vna.resource, flush=True)
        print(
            f'Simulating the {args.model} with the thru connected; SIM:CONNect "line" changes it. '
            "Ctrl+C stops.",
            file=sys.stderr,
            flush=True,
        )
        while True:
            time.sleep(3600)
    return OK
