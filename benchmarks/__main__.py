"""Run benchmarks by name, each in a process of its own. Exits with 1 if any misses a target."""

import argparse
import os
import subprocess
import sys

PARTS = {
    "analysis": "the mathematics, against scikit-rf",
    "service": "files in and γ out over HTTP, against scikit-rf",
    "reading": "the Touchstone reader, against scikit-rf",
    "capture": "a capture from a simulated PNA, against scikit-rf",
    "upload": "an upload, against reading and analysing it in memory",
    "throughput": "sweeps a second with 16 clients, against a bare route",
    "scale": "50,000 sweeps stored, against 5,000",
    "footprint": "storage for a sweep, and what an idle process costs",
    "limits": "a 200,001-point file, and a body past the limit",
    "accuracy": "the repair, the multiline γ and the intervals",
    "verdict": "the error bound and the verdict, against the true error",
    "lives": "the rules' false alarms and lead",
    "drift": "the drift rule's false alarms and delay",
    "crashes": "200 kills of a busy lab; needs --postgresql",
}
DEFAULT = ["analysis", "service"]
USE_POSTGRESQL = ("service", "upload", "throughput", "scale", "footprint", "crashes")
# A threaded BLAS would add its spinning to scikit-rf's CPU time, and flatter halfwave.
ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"}


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="\n".join(f"{name:<12}{what}" for name, what in PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", help=f"or `all`; default: {' '.join(DEFAULT)}")
    parser.add_argument(
        "--postgresql", metavar="URL", help="also measure on this server, in scratch databases"
    )
    args = parser.parse_args()
    everything = [name for name in PARTS if args.postgresql or name != "crashes"]
    names = everything if args.names == ["all"] else args.names or DEFAULT
    if unknown := [name for name in names if name not in everything]:
        parser.error(f"cannot run {unknown[0]!r}: {PARTS.get(unknown[0], 'see --help')}")
    failed = [name for name in names if run(name, args.postgresql)]
    print(f"\nMissed or failed: {', '.join(failed)}." if failed else "\nNo target was missed.")
    return int(bool(failed))


def run(name: str, postgresql: str | None) -> int:
    load = f" (load average {os.getloadavg()[0]:.1f})" if hasattr(os, "getloadavg") else ""
    print(f"\n## {name}: {PARTS[name]}{load}\n", flush=True)
    server = [postgresql] if postgresql and name in USE_POSTGRESQL else []
    command = [sys.executable, "-m", f"benchmarks.{name}", *server]
    return subprocess.run(command, env=os.environ | ENVIRONMENT, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
