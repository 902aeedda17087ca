"""Every obstacle that a count has found, kept so that its whole list can be shown."""

import pickle
import sqlite3
from collections import Counter
from pathlib import Path

from ryokin_app.month.obstacles import Obstacle, Obstacles


class ObstacleList:
    """It is in memory unless it has a `path`. One that has can be sent to another process, once it is filled."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.summary = Obstacles()
        self.causes = Counter[tuple[str, str]]()
        self._database = sqlite3.connect(path or ":memory:", check_same_thread=False)
        self._database.executescript(
            "CREATE TABLE found (kind, cause, point, obstacle);"
            "CREATE INDEX by_kind ON found (kind); CREATE INDEX by_cause ON found (kind, cause);"
        )

    def __getstate__(self) -> dict[str, object]:
        self._database.commit()
        return vars(self) | {"_database": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        """The file has no name from then on, and goes with the last reader."""
        vars(self).update(state)
        if self.path:
            self._database = sqlite3.connect(f"file:{self.path}?immutable=1", uri=True, check_same_thread=False)
            self.path.unlink()

    def add(self, obstacle: Obstacle) -> None:
        self.summary.add(obstacle)
        shown = obstacle.as_shown()
        self.causes[shown.kind, shown.cause] += shown.number
        row = shown.kind, shown.cause, shown.supply_point_id or "", pickle.dumps(shown)
        self._database.execute("INSERT INTO found VALUES (?, ?, ?, ?)", row)

    def page(self, kind: str, cause: str | None, point: str, after: int, count: int) -> list[tuple[int, Obstacle]]:
        """Each with its place in the list. `point` is any part of a supply point's number."""
        of_the_cause = "" if cause is None else "AND cause = :cause"
        query = f"SELECT rowid, obstacle FROM found WHERE kind = :kind {of_the_cause} AND instr(point, :point)"
        values = {"kind": kind, "cause": cause, "point": point, "after": after, "count": count}
        rows = self._database.execute(f"{query} AND rowid > :after ORDER BY rowid LIMIT :count", values)
        return [(place, pickle.loads(obstacle)) for place, obstacle in rows]
