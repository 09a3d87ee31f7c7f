"""Races mcdsl against the codes on PyPI, on one thread, on the jobs that they have.

    pip install mcising peapods dwave-samplers
    python benches/peers.py

Each time is the best of three runs that take turns. The energies show that all simulate the same thing.
"""

import json
import os
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
TURNS = 3
CRITICAL = 0.4406868

# Nanoseconds for each update, and an energy per site.
Timing = tuple[float, float]


@dataclass
class Job:
    name: str
    example: str
    arguments: str
    peers: dict[str, Callable[[], Timing]]


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter_ns()
    result = work()
    return time.perf_counter_ns() - start, result


def ours(job: Job) -> Timing:
    command = ["cargo", "run", "--quiet", "--release", "--example", job.example, "--", *job.arguments.split()]
    command += ["--seed", "1", "--backend", "cpu", "--threads", "1", "--json"]
    results = json.loads(subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout)
    return 1 / results["timings"]["updates_per_ns"], results["points"][0]["observables"]["energy"]["mean"]


def mcising(lattice: str, side: int, beta: float, algorithm: str, sweeps: int, cluster: float = 0) -> Timing:
    """Its Wolff sweep is one cluster, whose mean size is `cluster`."""
    peer = import_module("mcising")
    shape = peer.LatticeConfig(lattice_type=peer.LatticeType(lattice), size=side)
    simulation = peer.Simulation(peer.SimulationConfig(lattice=shape, algorithm=peer.Algorithm(algorithm)))
    simulation.sweep(sweeps * (10 if cluster else 1), temperature=1 / beta)
    spent, last = timed(lambda: simulation.sweep(sweeps, temperature=1 / beta))
    return spent / sweeps / (cluster or side ** (3 if lattice == "cubic" else 2)), last["energy"]


def peapods(shape: list[int], betas: list[float], sweeps: int, samples: int = 0) -> Timing:
    """With samples it is a ±J glass, with two replicas and tempering."""
    numpy, glass = import_module("numpy"), {"couplings": "bimodal", "n_disorder": samples, "n_replicas": 2}
    model = import_module("peapods").Ising(shape, temperatures=1 / numpy.array(betas), **(glass if samples else {}))
    spent, results = timed(lambda: model.sample(sweeps, pt_interval=10 if samples else None, warmup_ratio=0.5))
    updates = sweeps * numpy.prod(shape) * len(betas) * (2 * samples or 1)
    return spent / updates, -abs(results["energies"][0])


def dwave(shape: list[int], beta: float, sweeps: int, reads: int, is_glass: bool) -> Timing:
    """The time to hand over the graph is measured by a run of one sweep, and taken off."""
    numpy = import_module("numpy")
    sites, rng = numpy.arange(numpy.prod(shape)).reshape(shape), numpy.random.default_rng(1)
    bonds = [pair for axis in range(len(shape)) for pair in zip(sites.flat, numpy.roll(sites, 1, axis).flat)]
    signs = rng.choice([-1.0, 1.0], len(bonds)) if is_glass else -numpy.ones(len(bonds))
    model = import_module("dimod").BQM.from_ising({}, dict(zip(bonds, signs)))
    sampler = import_module("dwave.samplers").SimulatedAnnealingSampler()

    def run(length: int) -> tuple[float, Any]:
        schedule = {"beta_schedule_type": "custom", "beta_schedule": [beta] * length}
        return timed(lambda: sampler.sample(model, num_reads=reads, seed=1, **schedule))

    (overhead, _), (spent, found) = run(1), run(sweeps + 1)
    return (spent - overhead) / (sweeps * reads * sites.size), found.record.energy.mean() / sites.size


LADDER = [0.6 + 0.5 * index / 15 for index in range(16)]
METROPOLIS = "--update metropolis"
JOBS = [
    Job(
        "2D Ising, L = 256, β = 0.4",
        "ising",
        f"run --size 256 --beta 0.4 {METROPOLIS} --sweeps 40000",
        {
            "mcising": lambda: mcising("square", 256, 0.4, "metropolis", 1500),
            "peapods": lambda: peapods([256, 256], [0.4], 1500),
            "dwave-samplers": lambda: dwave([256, 256], 0.4, 1000, 1, is_glass=False),
        },
    ),
    Job(
        "3D Ising, L = 64, β = 0.2",
        "ising_cubic",
        f"run --size 64 --beta 0.2 {METROPOLIS} --sweeps 10000",
        {
            "mcising": lambda: mcising("cubic", 64, 0.2, "metropolis", 300),
            "peapods": lambda: peapods([64, 64, 64], [0.2], 300),
        },
    ),
    Job(
        "Swendsen-Wang, L = 512",
        "ising",
        f"run --size 512 --beta {CRITICAL} --update swendsen-wang --warmup 100 --sweeps 600",
        {"mcising": lambda: mcising("square", 512, CRITICAL, "swendsen_wang", 100)},
    ),
    Job(
        "Wolff, L = 128",
        "ising",
        f"run --size 128 --beta {CRITICAL} --update wolff --warmup 100 --sweeps 3000",
        # A critical cluster has N<m²> = 1.092 L^(7/4) sites in the mean.
        {"mcising": lambda: mcising("square", 128, CRITICAL, "wolff", 2000, cluster=1.092 * 128**1.75)},
    ),
    Job(
        "3D ±J, L = 8, 512 replicas of one sample",
        "edwards_anderson",
        f"run --size 8 --replicas 512 --beta 0.6 {METROPOLIS} --sweeps 10000 --measure-every 10",
        {"dwave-samplers": lambda: dwave([8, 8, 8], 0.6, 300, 512, is_glass=True)},
    ),
    Job(
        "3D ±J, L = 8, tempering, 32 samples × 16 β × 2",
        "edwards_anderson",
        f"temper --size 8 --samples 32 --replicas 2 --beta 0.6:1.1:16 {METROPOLIS} --warmup 2000 --sweeps 2000",
        {"peapods": lambda: peapods([8, 8, 8], LADDER, 200, samples=32)},
    ),
]


def main() -> None:
    os.environ["RAYON_NUM_THREADS"] = "1"
    print("| Job | Peer | Its ns | Our ns | Ratio | Its energy | Our energy |\n|---|---|---|---|---|---|---|")
    for job in JOBS:
        turns = [[ours(job), *(peer() for peer in job.peers.values())] for _ in range(TURNS)]
        (own, energy), *others = (min(timings) for timings in zip(*turns))
        for name, (spent, its_energy) in zip(job.peers, others):
            times = f"{spent:.1f} | {own:.2f} | {spent / own:.1f}"
            print(f"| {job.name} | {name} {metadata.version(name)} | {times} | {its_energy:.2f} | {energy:.2f} |")


if __name__ == "__main__":
    main()
