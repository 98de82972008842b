#!/usr/bin/env python3
"""Runs tilechol beside CHOLMOD, MUMPS, MKL PARDISO and faer, and writes a table, JSON and a chart.

stages:
  build    compile the drivers; a solver whose driver does not build is absent
  screen   compute and count every order, timing nothing
  search   find each peer's best settings, going on from where it last stopped
  final    run tilechol and the winning settings in turns
  report   write the three files from the last final run of each matrix
  alone    (not run by default) time tilechol alone against the peers' stored figures

exit status: 0 done, 1 tilechol failed on a matrix, 2 bad input, 3 the budget ran out
"""

import argparse
import math
import sys
import time
from pathlib import Path

import final
import matrices
import report
import search
import solvers
import suite
from store import Record
from trial import OutOfTimeError, Runner, Trial

STAGES = ("build", "screen", "search", "final", "report", "alone")


def positive(text: str) -> float:
    if not 0 < float(text) < 1e9:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number below 1e9")
    return float(text)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add, home = parser.add_argument, solvers.ROOT / "target/compare"
    add("matrices", nargs="*", help="Matrix Market files or built-in cases (default: all cases)")
    add("--only", metavar="NAME,...", help="keep only the matrices with these names")
    add("--stages", metavar="STAGE,...", default=",".join(STAGES[:-1]), help="(%(default)s)")
    add("--out", type=Path, default=home, help="where the report goes (target/compare)")
    add("--cache", type=Path, default=home / "cache", help="(target/compare/cache)")
    add("--limit", type=positive, default=120, help="seconds for one step of one solver (120)")
    add("--rounds", type=int, default=3, help="most turns of each setting in the final run (3)")
    add(
        "--within",
        type=positive,
        default=math.inf,
        metavar="FACTOR",
        help="leave peers over FACTOR times slower than the best out of the final run",
    )
    add("--budget", type=positive, default=math.inf, help="stop after this many seconds")
    add("--resume", action="store_true", help="keep final runs made with this build of tilechol")
    add("--retry", action="store_true", help="search again where other work disturbed a trial")
    args = parser.parse_intermixed_args()
    args.stages, args.matrices = args.stages.split(","), args.matrices or list(suite.CASES)
    if unknown := set(args.stages) - set(STAGES):
        parser.error(f"no such stage: {', '.join(sorted(unknown))}")
    if args.rounds < 1 or args.within < 1:
        parser.error("--rounds and --within must be at least 1")
    if args.only:
        names = args.only.split(",")
        args.matrices = [source for source in args.matrices if matrices.name_of(source) in names]
        if unknown := set(names) - set(map(matrices.name_of, args.matrices)):
            parser.error(f"no such matrix: {', '.join(sorted(unknown))}")
    return args


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def measure(args: argparse.Namespace, records: list[Record], runner: Runner) -> None:
    """The stages that fill the cache."""
    if "screen" in args.stages:
        for record in records:
            progress(f"screen {record.matrix.name!r}")
            search.screen(record, runner)
    if "search" in args.stages:
        progress("search")
        if not search.search(records, runner, list(filter(runner.has, solvers.PEERS)), args.retry):
            raise OutOfTimeError
    if "final" in args.stages:
        for record in records:
            if not (args.resume and record.build == final.tilechol_build(runner)):
                progress(f"final {record.matrix.name!r}")
                final.run(record, runner, args.rounds, args.within)


def publish(args: argparse.Namespace, records: list[Record], runner: Runner) -> list[Trial]:
    """The stages that write a report. Returns the trials in it."""
    if "alone" in args.stages:
        runs = [(record, final.alone(record, runner)) for record in records]
        method = "Not interleaved: the peers' figures are from earlier runs."
    elif "report" in args.stages:
        runs = [(record, record.final) for record in records]
        method = "Interleaved runs; each peer at its best ordering, mode and thread count."
        if len({record.build for record in records if record.final}) > 1:
            method += " Different builds of tilechol took part."
    else:
        return []
    report.write(runs, list(filter(runner.has, solvers.TITLES)), method, args.out)
    return [trial for _, trials in runs for trial in trials]


def main() -> int:
    args = arguments()
    runner = Runner(args.cache.resolve(), args.limit, time.monotonic() + args.budget)
    try:
        sources = dict.fromkeys(args.matrices)
        records = [Record.load(matrices.load(source, runner.cache)) for source in sources]
        for solver in solvers.TITLES if "build" in args.stages else ():
            progress(f"build {solver}")
            if reason := solvers.build(solver, runner.cache):
                progress(f"{solvers.TITLES[solver]} is absent: {reason}")
        measure(args, records, runner)
        trials = publish(args, records, runner)
    except (matrices.InputError, OSError) as error:
        progress(f"error: {error}")
        return 2
    except OutOfTimeError:
        progress("The budget ran out. What was finished is kept: run again with --resume.")
        return 3
    return int(any(t.setting in final.OWN and t.status != "ok" for t in trials))


if __name__ == "__main__":
    sys.exit(main())
