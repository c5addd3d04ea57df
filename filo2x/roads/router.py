"""What all routing servers have in common: tables in tiles, and lines in pieces."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from filo2x.model.errors import InstanceError, RoutingError
from filo2x.model.notices import logger, some, warn
from filo2x.model.parsing.values import MAX_MATRIX_NODES, Floats
from filo2x.roads.client import Client

_FIRST_TILE = 400  # sources, and destinations; it is halved until the server takes it
_FAR_SNAP = 250  # metres
_WRONG_MAP = 100_000
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError)


class Question(NamedTuple):
    path: str
    body: object = None


class Tile(NamedTuple):
    metres: Any  # rows of numbers, with None where there is no road
    seconds: Any
    snaps: Any = None  # how far each source was moved, to be on a road


class Line(NamedTuple):
    points: list[list[float]]  # longitudes and latitudes
    legs: list[float]  # metres between the places that it was asked for


class TooBig(RoutingError):
    """The server allows fewer points in a request."""


class Router(ABC):
    """One profile of one server. A subclass has its protocol; places are latitude and longitude."""

    most_line_places = 100

    def __init__(self, url: str, profile: str, keeps_answers: bool = False) -> None:
        self.client = Client(url, keeps_answers)
        self.profile = profile
        self.poll: Callable[[], None] = lambda: None  # is called before each request
        self._tile_size = _FIRST_TILE

    @abstractmethod
    def table_question(self, sources: Floats, destinations: Floats) -> Question: ...

    @abstractmethod
    def tile(self, reply: Any) -> Tile: ...

    @abstractmethod
    def line_question(self, places: Floats) -> Question: ...

    @abstractmethod
    def piece(self, reply: Any) -> Line: ...

    @abstractmethod
    def is_too_big(self, refusal: Any) -> bool: ...

    def unmatched(self, refusal: Any) -> int | None:
        """Return the index of a place that has no road near it, if that is the cause."""
        return None

    def tables(self, places: Floats, names: Sequence[object]) -> tuple[Floats, Floats]:
        """Return the metres and the seconds between all places; NaN where there is no road."""
        points, firsts, rows = np.unique(places, axis=0, return_index=True, return_inverse=True)
        if len(points) > MAX_MATRIX_NODES:
            raise InstanceError(f"a matrix may have at most {MAX_MATRIX_NODES:,} nodes")
        self.client.forget_old_answers()
        while True:
            try:
                metres, seconds, snaps = self._tiles(points, [names[at] for at in firsts])
                break
            except TooBig:
                self._tile_size = min(self._tile_size, len(points)) // 2
                if not self._tile_size:
                    raise
        pairs = zip(names, snaps[rows.ravel()], strict=True)
        if far := [f"{name!r} ({away:,.0f} m)" for name, away in pairs if away > _FAR_SNAP]:
            warn(f"far from any road on the server's map, and moved to the nearest: {some(far)}")
        cells = np.ix_(rows.ravel(), rows.ravel())
        return metres[cells], seconds[cells]

    def _tiles(self, points: Floats, names: list[object]) -> tuple[Floats, Floats, Floats]:
        count, size = len(points), self._tile_size
        tables, snaps = np.zeros((2, count, count)), np.zeros(count)
        spans = [slice(start, start + size) for start in range(0, count, size)]
        for done, (rows, columns) in enumerate(product(spans, spans)):
            share = done / len(spans) ** 2
            logger.info("asking for roads", extra={"phase": "roads", "share": share})
            question = self.table_question(points[rows], points[columns])
            kept = self.client.recall(*question)
            reply = kept or self._ask(question, names[rows] + names[columns])
            try:
                metres, seconds, moved = self.tile(reply)
                tile = np.array([metres, seconds], dtype=np.float64)
                if tile.shape != tables[:, rows, columns].shape:
                    raise ValueError
                snaps[rows] = 0 if moved is None else np.array(moved, dtype=np.float64)
            except _MALFORMED:
                raise self.client.error("its reply is not the table that was asked for") from None
            if (away := np.median(snaps[rows])) > _WRONG_MAP:
                raise self.client.error(
                    f"its map does not cover the stops: {names[rows][snaps[rows].argmax()]!r} and "
                    f"others are some {away / 1000:,.0f} km from its roads. Has it the right map, "
                    "and are latitude and longitude the right way round?"
                )
            tables[:, rows, columns] = np.maximum(tile, 0)
            if kept is None:
                self.client.keep(*question, reply)
        return tables[0], tables[1], snaps

    def line(self, places: Floats) -> Line:
        """Return the way through some places."""
        whole, step = Line([], []), self.most_line_places - 1
        for start in range(0, len(places) - 1, step):
            own = places[start : start + step + 1]
            reply = self._ask(self.line_question(own), own[:, ::-1].tolist())
            try:
                points, legs = self.piece(reply)
                whole.points.extend([float(x), float(y)] for x, y in points)
                whole.legs.extend(map(float, legs))
            except _MALFORMED:
                raise self.client.error("its reply holds no route") from None
        return whole

    def _ask(self, question: Question, names: Sequence[object]) -> Any:
        self.poll()
        status, reply = self.client.ask(*question)
        if status == 200:
            return reply
        cause = f"it answers {' '.join(str(reply).split())[:200]}"
        if status in (413, 414) or (isinstance(reply, dict) and self.is_too_big(reply)):
            raise TooBig(f"{self.client.url}: {cause}")
        at = self.unmatched(reply) if isinstance(reply, dict) else None
        if at is not None and at < len(names):
            cause = f"it finds no road near {names[at]!r}"
        raise self.client.error(cause)


def lon_lat(places: Floats) -> list[list[float]]:
    return [[round((lon + 180) % 360 - 180, 6), round(lat, 6)] for lat, lon in places.tolist()]
