"""The solvers, the settings tried for each, and how their drivers are built and started."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import openblas

DRIVERS = Path(__file__).resolve().parent / "drivers"
ROOT = DRIVERS.parents[2]
CORES = len(os.sched_getaffinity(0))


@dataclass(frozen=True)
class Peer:
    title: str
    orderings: tuple[str, ...]
    modes: tuple[str, ...]


PEERS = {
    "cholmod": Peer("CHOLMOD", ("natural", "amd", "metis"), ("supernodal", "simplicial")),
    "pardiso": Peer("PARDISO", ("nd", "natural", "amd"), ("classic", "two-level")),
    "faer": Peer("faer", ("faer-amd", "natural", "metis"), ("supernodal", "simplicial")),
    "mumps": Peer("MUMPS", ("qamd", "natural", "metis"), ("multifrontal",)),
}
TITLES = {"tilechol": "tilechol"} | {name: peer.title for name, peer in PEERS.items()}
ON_OPENBLAS = ("cholmod", "mumps")

# Who computes each order. Any other peer is handed it in a file.
AUTHORS = {
    "amd": "cholmod",
    "metis": "cholmod",
    "nd": "pardiso",
    "faer-amd": "faer",
    "qamd": "mumps",
}


@dataclass(frozen=True)
class Setting:
    solver: str
    ordering: str
    mode: str
    threads: int

    def __str__(self) -> str:
        threads = "1 thread" if self.threads == 1 else f"{self.threads} threads"
        return ", ".join(filter(None, (self.ordering, self.mode, threads)))

    @property
    def order_is_given(self) -> bool:
        return AUTHORS.get(self.ordering, self.solver) != self.solver


TILECHOL = Setting("tilechol", "default", "", CORES)
TILECHOL_ONCE = Setting("tilechol", "default", "reuse=1", CORES)
TILECHOL_OFTEN = Setting("tilechol", "default", "reuse=1000", CORES)
CHOLMOD_DEFAULT = Setting("cholmod", "default", "", 1)


def settings(peer: str, ordering: str) -> list[Setting]:
    """Every mode and thread count for one ordering, the likeliest to win first."""
    found = []
    for mode in PEERS[peer].modes:
        for threads in sorted({1, CORES}, reverse=True):
            # Simplicial code is serial; two levels need PARDISO's own separators and threads.
            if mode == "simplicial" and threads > 1:
                continue
            if mode == "two-level" and (ordering != "nd" or threads == 1):
                continue
            found.append(Setting(peer, ordering, mode, threads))
    return found


def driver(solver: str, cache: Path) -> Path:
    if solver == "tilechol":
        return ROOT / "target/release/examples/compare-driver"
    if solver == "faer":
        return cache / "faer-target/release/examples/compare-faer"
    return cache / "bin" / solver


def build_command(solver: str, cache: Path) -> list[str]:
    cargo = ["cargo", "build", "--release", "--quiet", "--manifest-path"]
    if solver == "tilechol":
        target = ["--target-dir", f"{ROOT}/target", "--example", "compare-driver"]
        return [*cargo, f"{ROOT}/Cargo.toml", *target]
    if solver == "faer":
        target = ["--target-dir", f"{cache}/faer-target", "--example", "compare-faer"]
        return [*cargo, f"{DRIVERS}/faer/Cargo.toml", *target]
    flags = {"cholmod": ["-lcholmod"], "mumps": ["-ldmumps_seq"], "pardiso": mkl_flags()}[solver]
    sources = [f"{DRIVERS}/harness.c", f"{DRIVERS}/{solver}.c"]
    return ["cc", "-O2", *sources, "-o", str(driver(solver, cache)), *flags, "-lm"]


def mkl_flags() -> list[str]:
    """PyPI's MKL lives beside this interpreter, and has only versioned library names."""
    lib = Path(sys.prefix) / "lib"
    parts = ("intel_lp64", "intel_thread", "core")
    libraries = [str(path) for part in parts for path in lib.glob(f"libmkl_{part}.so*")]
    search = [f"-I{sys.prefix}/include", f"-L{lib}", f"-Wl,-rpath,{lib}"]
    return [*search, "-rdynamic", "-Wl,--no-as-needed", *libraries, "-liomp5"]


def build(solver: str, cache: Path) -> str | None:
    """Builds a driver. If it cannot, leaves none behind and returns the reason."""
    driver(solver, cache).unlink(missing_ok=True)
    (cache / "bin").mkdir(parents=True, exist_ok=True)
    command = build_command(solver, cache)
    if not shutil.which(command[0]):
        return f"{command[0]} is not installed"
    if solver in ON_OPENBLAS and (reason := openblas.build(cache / "blas")):
        return reason
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return (done.stderr.strip() or "the build failed") if done.returncode else None


def environment(setting: Setting, cache: Path) -> dict[str, str]:
    names = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "RAYON_NUM_THREADS")
    chosen = dict.fromkeys(names, str(setting.threads))
    if setting.solver == "cholmod":
        # Its own loops ask for four OpenMP threads, which fight with those of the BLAS.
        chosen["OMP_THREAD_LIMIT"] = "1"
    if setting.solver in ON_OPENBLAS:
        chosen["LD_LIBRARY_PATH"] = str(cache / "blas")
    return dict(os.environ) | chosen
