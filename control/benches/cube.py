"""Clarabel's supernodal factorizations on the cube that the benchmark `cube` has written.

pip install clarabel scipy && python control/benches/cube.py target/tmp/cube.json
"""

import json
import sys
from pathlib import Path

import clarabel
import numpy as np
import scipy.sparse as sp


def main() -> None:
    cube = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    rows, n, equations = len(cube["b"]), len(cube["p"][2]) - 1, cube["equations"]
    p = sp.csc_matrix(tuple(cube["p"]), shape=(n, n))
    a = sp.csc_matrix(tuple(cube["a"]), shape=(rows, n))
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(rows - equations)]
    for threads in (1, 2):
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.direct_solve_method, settings.max_threads = "faer", threads
        solver = clarabel.DefaultSolver(p, np.zeros(n), a, np.array(cube["b"]), cones, settings)
        found = solver.solve()
        print(
            f"faer on {threads}: {found.status} in {found.iterations} iterations,",
            f"{found.solve_time:.3f} s, objective {found.obj_val},",
            f"{found.solve_time / cube['seconds']:.0f} times tilechol's time",
        )


if __name__ == "__main__":
    main()
