"""What needs a fresh interpreter: the time of the first fit and, on Linux, peak memory. Prints JSON."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from scipy import sparse

from aftnet_bio._estimators.aftnet import AFTNet
from aftnet_bio._estimators.outcome import make_outcome
from aftnet_bio._estimators.path import aftnet_path


def resident_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * int(next(line for line in lines if line.startswith(field)).split()[1])


def main(folder: Path | None) -> dict[str, float]:
    start = time.perf_counter()
    aftnet_path(np.eye(6), make_outcome(np.arange(1, 7), np.ones(6)))
    figures = {"first_fit": time.perf_counter() - start}
    if folder:
        interpreter = resident_bytes("VmRSS")
        X, y, laplacian = np.load(folder / "X.npy"), np.load(folder / "y.npy"), sparse.load_npz(folder / "L.npz")
        smallest = aftnet_path(X, y, laplacian=laplacian).lams[-1]
        AFTNet(lam=smallest, laplacian=laplacian).fit(X, y)
        figures["memory"] = (resident_bytes("VmHWM") - interpreter) / X.nbytes
    return figures


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]) if sys.argv[1:] else None)))
