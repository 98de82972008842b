"""What has been measured on one matrix, kept in one JSON file so that any stage can resume."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from matrices import Matrix
from trial import Trial


@dataclass
class Record:
    matrix: Matrix
    # Exact `nnz_l` and `flops` of each order; empty where it could not be found or counted.
    orders: dict[str, dict[str, float]] = field(default_factory=dict)
    search: list[Trial] = field(default_factory=list)
    # The last interleaved run, and a digest of the tilechol driver that took part in it.
    final: list[Trial] = field(default_factory=list)
    build: str = ""

    @property
    def path(self) -> Path:
        return self.matrix.path.with_suffix(".json")

    @staticmethod
    def load(matrix: Matrix) -> "Record":
        record = Record(matrix)
        if record.path.exists():
            data = json.loads(record.path.read_text())
            record.orders, record.build = data["orders"], data["build"]
            record.search = [Trial.from_json(trial) for trial in data["search"]]
            record.final = [Trial.from_json(trial) for trial in data["final"]]
        return record

    def save(self) -> None:
        partial = self.path.with_suffix(".json.partial")
        partial.write_text(json.dumps(asdict(self), default=str, indent=1))
        partial.replace(self.path)
