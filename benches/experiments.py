"""The sTiles paper's experiments, through the command line. Prints Markdown tables.

    python3 benches/experiments.py [--only SECTION] [FILE ...]

Without files it generates three matrices. Settings take turns, and each counts at its best.
"""

import argparse
import json
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

COMMAND = str(Path(__file__).parent.parent / "target" / "release" / "tilechol")
ROUNDS = 4
# From the second round on, a setting is repeated for about this long.
SECONDS = 0.4
GENERATED = {
    "arrow05": "arrowhead --paper 5",
    "spacetime-long": "space-time --side 14 --steps 400",
    "laplace3d": "laplacian 40 40 40",
}
ORDERINGS = ["natural", "rcm", "amd", "metis", "level-nd", "adaptive-nd"]
SIZES = [40, 80, 120, 200, 400]
SETTINGS = {
    "tiles": [f"--tiles {kind} --tile-size {n}" for kind in ("adaptive", "uniform") for n in SIZES],
    "scheduler": ["--threads 1", "--no-tree-reduction", "--static"],
    "orderings": [f"--ordering {name}" for name in ORDERINGS],
}
# Uniform tiles on an unsuitable ordering can take all the memory there is.
LIMIT = "--memory-limit 1500MB"


def report(action: str, file: Path, flags: str) -> dict[str, Any]:
    """The command's JSON with its peak memory added; nothing if it fails."""
    words = [COMMAND, action, str(file), "--json", *flags.split()]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        text = child.stdout.read() if child.stdout else b""
        usage = os.wait4(child.pid, 0)[2]
    return json.loads(text) | {"peak_bytes": 1024 * usage.ru_maxrss} if text else {}


def best_times(file: Path, settings: list[str]) -> list[float]:
    def improved(flags: str, best: float) -> float:
        repeat = 1 + int(SECONDS / best)
        figures = report("factor", file, f"--repeat {repeat} {LIMIT} {flags}")
        return min(best, float(figures["seconds"]["factor"])) if figures else best

    times = [float("inf")] * len(settings)
    for _ in range(ROUNDS):
        times = list(map(improved, settings, times))
    return times


def print_table(header: list[str], rows: Iterable[Iterable[str]]) -> None:
    for row in [header, ["---"] + ["---:"] * (len(header) - 1), *rows]:
        print("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |")
    print(flush=True)


def settings_table(files: list[Path], settings: list[str]) -> None:
    columns = [["default, ms", *(f"`{flags}`" for flags in settings)]]
    for file in files:
        default, *times = best_times(file, ["", *settings])
        ratios = [f"{time / default:.2f}" if time < float("inf") else "too large" for time in times]
        columns.append([f"{1e3 * default:.1f}", *ratios])
    print_table(["time over the default's", *(f.stem for f in files)], zip(*columns, strict=True))


def simulation_table(files: list[Path]) -> None:
    rows = []
    for file in files:
        chosen = report("factor", file, "--threads 2")["ordering"]
        figures = report("analyze", file, f"--threads 2 --ordering {chosen}")
        work, ratios = figures["predicted_work_seconds"], figures["predicted_speedups"]
        one, two = best_times(file, [f"--threads {count}" for count in (1, 2)])
        errors = [work / one - 1, work / ratios[0]["speedup"] / two - 1]
        cells = [f"{ratio['speedup']:.1f}" for ratio in ratios]
        rows.append([file.stem, *cells, *(f"{error:+.0%}" for error in errors)])
    counts = [str(2**power) for power in range(1, 8)]
    print_table(["simulated speed-up", *counts, "error at 1", "error at 2"], rows)


def growth_table(directory: Path) -> None:
    rows = []
    for number in (8, 14, 9, 12):
        file = generate(directory, f"arrow{number:02}", f"arrowhead --paper {number}")
        figures = report("factor", file, "--repeat 1 --check")
        file.unlink()
        seconds = figures["seconds"]["factor"]
        cells = [f"{figures['n']:,}", f"{seconds:.1f}", f"{figures['flops'] / seconds / 1e9:.0f}"]
        cells += [f"{figures['peak_bytes'] / 1e9:.2f}", f"{figures['residual']:.0e}"]
        rows.append([file.stem, *cells])
    print_table(["matrix", "n", "refactor, s", "Gflop/s", "peak GB", "residual"], rows)


def generate(directory: Path, name: str, recipe: str) -> Path:
    file = directory / f"{name}.mtx"
    words = [COMMAND, "generate", *recipe.split(), "-o", str(file)]
    subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
    return file


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--only", choices=[*SETTINGS, "simulation", "growth"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        files = arguments.files or [generate(Path(name), *case) for case in GENERATED.items()]
        others: dict[str, Callable[[], None]] = {
            "simulation": lambda: simulation_table(files),
            "growth": lambda: growth_table(Path(name)),
        }
        for section in [arguments.only] if arguments.only else [*SETTINGS, *others]:
            if section in SETTINGS:
                settings_table(files, SETTINGS[section])
            else:
                others[section]()


if __name__ == "__main__":
    main()
