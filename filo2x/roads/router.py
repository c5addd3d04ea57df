"""This module holds what all routing servers share: it splits large queries into requests."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from filo2x.model.errors import InstanceError, RoutingError
from filo2x.model.notices import list_briefly, logger, warn
from filo2x.model.parsing.values import MAX_MATRIX_NODES, Floats
from filo2x.roads.client import RoutingClient

_INITIAL_TILE_SIZE = 400  # rows and columns in a request; halved until the server accepts it
_FAR_SNAP = 250  # a location that is more metres than this from a road gets a warning
_MAX_SNAP = 3000  # a location that is more metres than this from a road is refused
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError)  # parsing a bad reply raises one


class RoutingRequest(NamedTuple):
    """A `RoutingRequest` holds one HTTP request to a routing server."""

    path: str  # the part of the URL after the server's address
    body: object = None  # the JSON of a POST, or None for a GET


class MatrixTile(NamedTuple):
    """A `MatrixTile` holds one block of the matrices: from some sources to some destinations."""

    metres: Any  # a row of distances for each source, with None where there is no road
    seconds: Any  # the durations, in rows like `metres`
    snap_distances: Any = None  # the metres from each source to its nearest road, if they are known


class RouteGeometry(NamedTuple):
    """A `RouteGeometry` holds the course of a route along the streets."""

    points: list[tuple[float, float]]  # the longitude and latitude of each point on the streets
    legs: list[float]  # the metres from each waypoint to the next


class RequestTooLarge(RoutingError):
    """This error means that a request had more locations than the server allows."""


class Router(ABC):
    """A `Router` queries one routing server for one vehicle profile, such as "car".

    Each subclass implements one server's protocol. Locations are passed as arrays with a row of
    latitude and longitude for each.
    """

    max_waypoints = 100  # the most waypoints in one request for a route

    def __init__(self, url: str, profile: str, use_cache: bool = False) -> None:
        """Set up a router for the server at `url` and a vehicle `profile`, such as "car".

        With `use_cache`, replies to matrix requests are kept on disk, and reused for a week.
        """
        self.client = RoutingClient(url, use_cache)
        self.profile = profile
        self._tile_size = _INITIAL_TILE_SIZE

    @abstractmethod
    def matrix_request(self, sources: Floats, destinations: Floats) -> RoutingRequest:
        """Return the request for distances and durations from each source to each destination."""

    @abstractmethod
    def parse_matrix(self, reply: Any) -> MatrixTile:
        """Return the distances and durations in the server's reply to a matrix request."""

    @abstractmethod
    def route_request(self, waypoints: Floats) -> RoutingRequest:
        """Return the request for the street geometry of a route through the waypoints."""

    @abstractmethod
    def parse_route(self, reply: Any) -> RouteGeometry:
        """Return the geometry in the server's reply to a route request."""

    @abstractmethod
    def is_too_large(self, reply: Any) -> bool:
        """Return whether an error reply says that the request had too many locations."""

    def unmatched_index(self, reply: Any) -> int | None:
        """Return the index of the location that an error reply finds no road near, or None.

        The index counts the locations of the request. This default always returns None.
        """
        return None

    def matrices(self, latlon: Floats, names: Sequence[object]) -> tuple[Floats, Floats]:
        """Return the matrices of metres and of seconds between all locations; NaN means no road.

        `names` name the locations in messages. One that is over 250 m from any road gets a warning,
        and one that is over 3 km from any raises `RoutingError`. More than `MAX_MATRIX_NODES`
        distinct locations raise `InstanceError`. Expired replies are deleted from the cache. If the
        server refuses a request as too large, this and later calls ask for smaller blocks of the
        matrices.
        """
        points, indices, rows = np.unique(latlon, axis=0, return_index=True, return_inverse=True)
        if len(points) > MAX_MATRIX_NODES:
            raise InstanceError(f"a matrix may have at most {MAX_MATRIX_NODES:,} nodes")
        self.client.prune_cache()
        while True:
            try:
                metres, seconds, snaps = self._fetch_tiles(points, [names[i] for i in indices])
                break
            except RequestTooLarge:
                self._tile_size = min(self._tile_size, len(points)) // 2
                if not self._tile_size:
                    raise
        pairs = zip(names, snaps[rows.ravel()], strict=True)
        if far := [f"{name!r} ({snap:,.0f} m)" for name, snap in pairs if snap > _FAR_SNAP]:
            listed = list_briefly(far)
            warn(f"far from any road on the server's map, and moved to the nearest: {listed}")
        cells = np.ix_(rows.ravel(), rows.ravel())
        return metres[cells], seconds[cells]

    def _fetch_tiles(self, points: Floats, names: list[object]) -> tuple[Floats, Floats, Floats]:
        """Fetch the matrices tile by tile, from the cache where it has them.

        Return the metres and the seconds between all points, and each point's metres to its nearest
        road. A tile is one request's block of rows and columns. New replies are cached. `names`
        name the points in errors. Raise `RoutingError` if a reply is malformed, or if the server's
        map does not cover the points.
        """
        count, size = len(points), self._tile_size
        matrices, snaps = np.zeros((2, count, count)), np.zeros(count)
        spans = [slice(start, start + size) for start in range(0, count, size)]
        for num_done, (rows, columns) in enumerate(product(spans, spans)):
            share = num_done / len(spans) ** 2
            logger.info("asking for roads", extra={"phase": "roads", "share": share})
            request = self.matrix_request(points[rows], points[columns])
            cached = self.client.load_cached(*request)
            reply = cached or self._send(request, names[rows] + names[columns])
            try:
                metres, seconds, tile_snaps = self.parse_matrix(reply)
                tile = np.array([metres, seconds], dtype=np.float64)
                if tile.shape != matrices[:, rows, columns].shape:
                    raise ValueError
                snaps[rows] = 0 if tile_snaps is None else np.array(tile_snaps, dtype=np.float64)
            except _MALFORMED:
                raise self.client.error("its reply is not the table that was asked for") from None
            pairs = zip(names[rows], snaps[rows], strict=True)
            if far := [f"{name!r} ({m / 1000:,.0f} km)" for name, m in pairs if m > _MAX_SNAP]:
                raise self.client.error(
                    f"its map does not cover the stops: it has no road near {list_briefly(far)}. "
                    "Has it the right map, and are latitude and longitude the right way round?"
                )
            matrices[:, rows, columns] = np.maximum(tile, 0)
            if cached is None:
                self.client.save_cached(*request, reply)
        return matrices[0], matrices[1], snaps

    def geometry(self, waypoints: Floats) -> RouteGeometry:
        """Return the street geometry of a route through the waypoints, in their order.

        `waypoints` are rows of latitude and longitude, but the result's points are (longitude,
        latitude). A long route is fetched in several requests. Fewer than two waypoints give an
        empty geometry. Raise `RoutingError` if the server fails.
        """
        geometry, step = RouteGeometry([], []), self.max_waypoints - 1
        for start in range(0, len(waypoints) - 1, step):
            batch = waypoints[start : start + step + 1]
            reply = self._send(self.route_request(batch), batch[:, ::-1].tolist())
            try:
                points, legs = self.parse_route(reply)
                geometry.points.extend((float(x), float(y)) for x, y in points)
                geometry.legs.extend(map(float, legs))
            except _MALFORMED:
                raise self.client.error("its reply holds no route") from None
        return geometry

    def _send(self, request: RoutingRequest, names: Sequence[object]) -> Any:
        """Send a request and return the reply's JSON, or raise `RoutingError` with the cause.

        `names` name the request's locations in messages. A request with too many locations raises
        `RequestTooLarge`.
        """
        status, reply = self.client.request(*request)
        if status == 200:
            return reply
        cause = f"it answers {' '.join(str(reply).split())[:200]}"
        if status in (413, 414) or (isinstance(reply, dict) and self.is_too_large(reply)):
            raise RequestTooLarge(f"{self.client.url}: {cause}")
        index = self.unmatched_index(reply) if isinstance(reply, dict) else None
        if index is not None and index < len(names):
            cause = f"it finds no road near {names[index]!r}"
        raise self.client.error(cause)


def lon_lat(latlon: Floats) -> list[list[float]]:
    """Return rows of latitude and longitude as [longitude, latitude] pairs with six decimals.

    Longitudes are wrapped into the range from -180 to 180.
    """
    return [[round((lon + 180) % 360 - 180, 6), round(lat, 6)] for lat, lon in latlon.tolist()]
