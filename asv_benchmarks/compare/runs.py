"""Run one solver as a whole process, and keep the verified results in a log."""

import json
import math
import re
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from asv_benchmarks.memory import watch

from .verify import verified_cost

# Given an instance, a seed and a scratch folder for the `.sol` file, the command to run.
Command = Callable[[Path, int, Path], Sequence[str | Path]]
Verifier = Callable[[Path, Path], float]  # the cost of a solution file to an instance file


@dataclass(frozen=True)
class Run:
    entry: str
    instance: str
    seed: int
    cost: float
    seconds: float  # wall time of the whole process
    peak_mb: float
    stats: dict[str, float] = field(default_factory=dict)  # filo2x's own counters


def filo2(executable: Path) -> Command:
    return lambda instance, seed, folder: [
        *(executable, instance, "--seed", str(seed), "--outpath", f"{folder}/")
    ]


def ails(jar: Path, seconds: float) -> Command:
    """It takes no seed and writes no solution, so its cost is the one that it prints."""
    return lambda instance, seed, folder: [
        *("java", "-XX:+UseSerialGC", "-jar", jar, "-file", instance, "-rounded", "true"),
        *("-stoppingCriterion", "Time", "-limit", f"{seconds:.0f}"),
    ]


def pyvrp(python: Path, seconds: float, rounding: str = "round") -> Command:
    script = Path(__file__).with_name("pyvrp_solve.py")
    return lambda instance, seed, folder: [
        *(python, script, instance, str(seconds), str(seed), folder / "out.sol", rounding)
    ]


def filo2x(*options: str) -> Command:
    return lambda instance, seed, folder: [
        *(sys.executable, "-m", "filo2x", "solve", instance, "--seed", str(seed)),
        *("--quiet", "--json", f"--output={folder / 'out.sol'}"),
        *options,
    ]


def measure(
    entry: str, command: Command, instance: Path, seed: int, verify: Verifier, patience: float
) -> Run:
    """A run that has no plan after `patience` seconds costs infinity."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as stdout:
        words = command(instance, seed, Path(scratch))
        start = time.perf_counter()
        peak = watch(words, stdout, patience).peak
        seconds = time.perf_counter() - start
        stdout.seek(0)
        printed = stdout.read().decode(errors="replace")
        if claims := re.findall(r"solution quality: ([\d.E]+)", printed):
            cost = min(map(float, claims))
        elif seconds > patience:
            return Run(entry, instance.stem, seed, math.inf, seconds, peak)
        else:
            cost = verify(instance, next(Path(scratch).glob("*.sol")))
        stats = json.loads(printed)["stats"] if "--json" in words else {}
    counters = {name: value for name, value in stats.items() if isinstance(value, int | float)}
    return Run(entry, instance.stem, seed, cost, seconds, peak, counters)


class Log:
    """The runs so far, one JSON object a line, so that an interrupted comparison resumes."""

    def __init__(self, path: Path, verify: Verifier = verified_cost) -> None:
        self._verify = verify
        self._path = path
        self._lock = threading.Lock()
        lines = path.read_text().splitlines() if path.exists() else []
        runs = (Run(**json.loads(line)) for line in lines)
        self.runs = {(run.entry, run.instance, run.seed): run for run in runs}

    def ensure(
        self, entry: str, command: Command, instance: Path, seed: int, patience: float = math.inf
    ) -> None:
        """Make the run unless the log already holds it."""
        key = (entry, instance.stem, seed)
        if key not in self.runs:
            run = self.runs[key] = measure(entry, command, instance, seed, self._verify, patience)
            with self._lock, self._path.open("a") as file:
                print(json.dumps(asdict(run)), file=file)
            print(f"{entry}: {run.instance} seed {seed}: {run.cost:.0f} in {run.seconds:.1f} s")
