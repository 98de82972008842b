"""Puts a current OpenBLAS, PyPI's `scipy-openblas32`, under the system's CHOLMOD and MUMPS.

Its routines have the prefix `scipy_`. A small library offers each under its usual name, and takes
the place of the system's BLAS and LAPACK in the drivers' search path.
"""

import ctypes
import importlib.util
import re
import subprocess
from pathlib import Path

SYSTEM_NAMES = ("libblas.so.3", "liblapack.so.3", "libopenblas.so.0")


def library() -> Path | None:
    package = importlib.util.find_spec("scipy_openblas32")
    if package is None or package.origin is None:
        return None
    return next(Path(package.origin).parent.glob("lib/libscipy_openblas*.so"), None)


def description() -> str:
    """The version, and the kernels that it picks here."""
    if (path := library()) is None:
        return "no BLAS"
    config = ctypes.CDLL(str(path)).scipy_openblas_get_config
    core = ctypes.CDLL(str(path)).scipy_openblas_get_corename
    config.restype = core.restype = ctypes.c_char_p
    return f"{' '.join(config().decode().split()[:2])} with its {core().decode()} kernels"


def alias(name: str) -> str:
    """The loader binds an indirect function to its target, so that a call costs no more."""
    return (
        f"void scipy_{name}(void);\n"
        f"static void *find_{name}(void) {{ return scipy_{name}; }}\n"
        f'void {name}(void) __attribute__((ifunc("find_{name}")));\n'
    )


def build(folder: Path) -> str | None:
    """Writes the library into `folder`. If it cannot, returns the reason."""
    if (path := library()) is None:
        return "scipy-openblas32 is not installed"
    folder.mkdir(parents=True, exist_ok=True)
    try:
        symbols = subprocess.check_output(["nm", "-D", "--defined-only", path], text=True)
        source = "".join(map(alias, re.findall(r" T scipy_([a-z0-9]+_)$", symbols, re.MULTILINE)))
        for name in SYSTEM_NAMES:
            (folder / name).unlink(missing_ok=True)
        first, *others = (folder / name for name in SYSTEM_NAMES)
        command = ["cc", "-w", "-shared", "-fPIC", "-o", str(first), "-xc", "-", "-xnone"]
        command += [str(path), f"-Wl,-rpath,{path.parent}"]
        subprocess.run(command, input=source, text=True, capture_output=True, check=True)
        for other in others:
            other.symlink_to(first.name)
    except (OSError, subprocess.CalledProcessError) as error:
        return f"OpenBLAS could not be renamed: {error}"
    return None
