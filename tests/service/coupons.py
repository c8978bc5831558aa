"""Simulated boards of a lot, which differ as real ones do."""

import numpy as np

from halfwave.core.units import DB_PER_NEPER
from halfwave.simulated_vna import Bench
from tests.service.lab import measured_file

GRID_HZ = np.linspace(0.1e9, 14e9, 140)
LENGTHS_M = {"thru": 0.0, "line": 0.05}
STANDARDS = [{"name": name, "kind": name, "length_m": m} for name, m in LENGTHS_M.items()]
LIMIT_HZ = (4e9, 8e9, 12.89e9)


def board(seed, *, slop=0.1, lossier=1.0, spread=1.0, kind=Bench, **options):
    """tan δ spreads by 2 % and ε_eff by 1 %, and each coupon has launches of its own."""
    tangent, permittivity = 1 + spread * np.random.default_rng(seed).normal(0, [0.02, 0.01])
    return kind(
        seed,
        slop=slop,
        loss_tangent=0.016 * tangent * lossier,
        er_eff=3.5 * permittivity,
        conductor_np_per_m_at_1ghz=0.2,
        **{"lengths_m": LENGTHS_M, "launch_spread": 0.2} | options,
    )


def true_loss(bench, frequency_hz=LIMIT_HZ):
    return bench.true_gamma(frequency_hz).real * DB_PER_NEPER


def limits(margin=1.15):
    losses = true_loss(board(0, spread=0)) * margin
    return [
        {"frequency_hz": at_hz, "max_loss_db_per_m": float(loss)}
        for at_hz, loss in zip(LIMIT_HZ, losses, strict=True)
    ]


def measure(lab, bench, sample, lot="L", *, times=1, standards=("thru", "line"), **params):
    labels = {name: value for name, value in {"sample": sample, "lot": lot}.items() if value}
    return [
        lab.upload(standard, measured_file(bench, standard, GRID_HZ), **labels, **params)
        for _ in range(times)
        for standard in standards
    ]


def samples(lab, **params):
    return {each["name"]: each for each in lab.get("/fixtures/kit/samples", **params)["items"]}


def results(lab, **params):
    return {name: each["result"] for name, each in samples(lab, **params).items()}
