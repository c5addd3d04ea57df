"""This module holds what all routing servers share: it splits large queries into requests."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from filo2x.model.context import current_call
from filo2x.model.data.metric import EARTH_RADIUS, Sphere
from filo2x.model.errors import InstanceError, RoutingError
from filo2x.model.notices import list_briefly, logger, warn
from filo2x.model.parsing.values import MAX_MATRIX_NODES, Floats
from filo2x.roads.client import RoutingClient, seconds_left
from filo2x.roads.errors import RequestTooLarge, RoadsTooSlow

FAR_SNAP = 250  # a location that is more metres than this from a road gets a warning
MAX_NAMED = 100  # the most locations that such a warning names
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
    snap_distances: Sequence[float] = ()  # the metres from each waypoint to its road, if known


class Router(ABC):
    """A `Router` queries one routing server for one vehicle profile, such as "car".

    Each subclass implements one server's protocol. Locations are passed as arrays with a row of
    latitude and longitude for each.
    """

    first_tile_size = 400  # rows and columns in a request; halved until the server accepts it
    max_waypoints = 100  # the most waypoints in one request for a route
    too_large_codes: Collection[object] = ()  # the errors for a request over the server's limits
    too_long_codes: Collection[object] = ()  # the further errors for a route over its limits
    off_map_codes: Collection[object] = ()  # the errors that one misplaced location can cause

    def __init__(
        self,
        url: str,
        profile: str,
        use_cache: bool = False,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        """Set up a router for the server at `url` and a vehicle `profile`, such as "car".

        With `use_cache`, replies to matrix requests are kept on disk, and reused for a week.
        `headers` are sent with each request, and their values are in no message.
        """
        self.client = RoutingClient(url, use_cache, headers or {})
        self.profile = profile
        self._tile_size = self.first_tile_size

    @abstractmethod
    def matrix_request(self, sources: Floats, destinations: Floats) -> RoutingRequest:
        """Return the request for distances and durations from each source to each destination."""

    @abstractmethod
    def parse_matrix(self, reply: Any, sources: Floats) -> MatrixTile:
        """Return the distances and durations in the reply to a matrix request from `sources`."""

    @abstractmethod
    def route_request(self, waypoints: Floats) -> RoutingRequest:
        """Return the request for the street geometry of a route through the waypoints."""

    @abstractmethod
    def parse_route(self, reply: Any, waypoints: Floats) -> RouteGeometry:
        """Return the geometry in the reply to a request for a route through `waypoints`."""

    def unmatched_index(self, message: str, num_sources: int) -> int | None:
        """Return the index of the location that an error's message finds no road near, or None.

        The index counts the request's locations, of which the first `num_sources` are sources. This
        default always returns None.
        """
        return None

    def matrices(
        self, latlon: Floats, names: Sequence[object], allowed_seconds: float = math.inf
    ) -> tuple[Floats, Floats]:
        """Return the matrices of metres and of seconds between all locations; NaN means no road.

        A location that is over 250 m from any road gets a warning. The rest is as for `tables`.
        """
        metres, seconds, snaps = self.tables(latlon, names, allowed_seconds)
        pairs = zip(names, snaps, strict=True)
        if far := [f"{name!r} ({snap:,.0f} m)" for name, snap in pairs if snap > FAR_SNAP]:
            listed = list_briefly(far, MAX_NAMED)
            warn(f"far from any road on the map, and moved to the nearest: {listed}")
        return metres, seconds

    def tables(
        self, latlon: Floats, names: Sequence[object], allowed_seconds: float = math.inf
    ) -> tuple[Floats, Floats, Floats]:
        """Return the matrices of metres and of seconds, and each location's metres to its road.

        `names` name the locations in messages. One that is over 3 km from any road raises
        `RoutingError`. More than `MAX_MATRIX_NODES` distinct locations raise `InstanceError`.
        Expired replies are deleted from the cache. If the server refuses a request as too large,
        this and later calls ask for smaller blocks of the matrices. If they prove early on to need
        over `allowed_seconds`, this raises `RoadsTooSlow`.
        """
        points, indices, rows = np.unique(latlon, axis=0, return_index=True, return_inverse=True)
        if len(points) > MAX_MATRIX_NODES:
            raise InstanceError(f"a matrix may have at most {MAX_MATRIX_NODES:,} nodes")
        self.client.prune_cache()
        point_names = [names[i] for i in indices]
        while True:
            try:
                metres, seconds, snaps = self._fetch_tiles(points, point_names, allowed_seconds)
                break
            except RequestTooLarge:
                refused = min(self._tile_size, len(points))
                while self._tile_size >= refused:
                    self._tile_size //= 2
                if not self._tile_size:
                    raise
        cells = np.ix_(rows.ravel(), rows.ravel())
        return metres[cells], seconds[cells], snaps[rows.ravel()]

    def _fetch_tiles(
        self, points: Floats, names: list[object], allowed_seconds: float
    ) -> tuple[Floats, Floats, Floats]:
        """Fetch the matrices tile by tile, from the cache where it has them.

        Return the metres and the seconds between all points, and each point's metres to its nearest
        road. A tile is one request's block of rows and columns. New replies are cached. `names`
        name the points in errors. Raise `RoutingError` if a reply is malformed, if the server's
        map does not cover the points, or if the current call must wrap up.
        """
        count, size, began = len(points), self._tile_size, time.perf_counter()
        matrices, snaps = np.zeros((2, count, count)), np.zeros(count)
        spans = [slice(start, start + size) for start in range(0, count, size)]
        # The tiles on the diagonal come first, since they find every point that is off the map.
        tiles = sorted(product(spans, spans), key=lambda tile: tile[0] != tile[1])
        cells_done = 0
        for rows, columns in tiles:
            share, elapsed = cells_done / count**2, time.perf_counter() - began
            # The first requests say little about the pace, and after half it is best to go on.
            if 0 < share < 0.5 and elapsed > max(share, 0.2) * allowed_seconds:
                cause = f"{count:,} locations need about {elapsed / share:.0f} s"
                error = RoadsTooSlow(
                    f"{self.client.url}: {cause}, over the time limit; allow more time"
                )
                error.cells_per_second = cells_done / elapsed
                raise error
            if current_call().is_wrapping_up and seconds_left(began) < 0:
                raise self.client.error(f"it gave only {share:.0%} of the matrix in the time left")
            logger.info("asking for roads", extra={"phase": "roads", "share": share})
            tile, snaps[rows] = self._fetch_tile(points, names, rows, columns)
            matrices[:, rows, columns] = tile
            cells_done += tile[0].size
        return matrices[0], matrices[1], snaps

    def _fetch_tile(
        self, points: Floats, names: list[object], rows: slice, columns: slice
    ) -> tuple[Floats, Floats]:
        """Return one block of the metres and the seconds, and its sources' metres to a road."""
        sources, destinations = points[rows], points[columns]
        request = self.matrix_request(sources, destinations)
        cached = self.client.load_cached(*request)
        both, both_names = np.vstack([sources, destinations]), names[rows] + names[columns]
        reply = cached or self._send(request, both, both_names, len(sources))
        snaps = np.zeros(len(sources))
        try:
            metres, seconds, tile_snaps = self.parse_matrix(reply, sources)
            tile = np.array([metres, seconds], dtype=np.float64)
            if tile.shape != (2, len(sources), len(destinations)):
                raise ValueError
            snaps[:] = 0 if tile_snaps is None else np.array(tile_snaps, dtype=np.float64)
        except _MALFORMED:
            raise self.client.error("its reply is not the table that was asked for") from None
        self._check_snaps(names[rows], snaps.tolist())
        if cached is None:
            self.client.save_cached(*request, reply)
        return np.maximum(tile, 0), snaps

    def row_and_column(self, latlon: Floats, names: list[object]) -> tuple[Floats, Floats, float]:
        """Return what `tables` does, but only between the first location and each other one.

        The metres and the seconds each have two rows: from the first location, and to it.
        """
        first, roads, start, snaps = slice(0, 1), np.zeros((2, 2, len(latlon))), 1, np.zeros(1)
        while start < len(latlon):
            others = slice(start, start + self._tile_size)
            try:
                row, snaps = self._fetch_tile(latlon, names, first, others)
                column, _ = self._fetch_tile(latlon, names, others, first)
            except RequestTooLarge:
                if self._tile_size == 1:
                    raise
                self._tile_size //= 2
                continue
            roads[:, 0, others], roads[:, 1, others] = row[:, 0], column[:, :, 0]
            start = others.stop
        return roads[0, :, 1:], roads[1, :, 1:], float(snaps[0])

    def _check_snaps(self, names: Sequence[object], snap_distances: Sequence[float]) -> None:
        """Raise `RoutingError` for the locations that are too many metres from any road."""
        pairs = zip(names, snap_distances, strict=False)
        if far := [f"{name!r} ({m / 1000:,.0f} km)" for name, m in pairs if m > _MAX_SNAP]:
            raise self._off_map_error(list_briefly(far))

    def _off_map_error(self, listed: str) -> RoutingError:
        """Return the error which says that the `listed` locations are not on the server's map."""
        return self.client.error(
            f"its map does not cover the stops: it has no road near {listed}. "
            "Has it the right map, and are latitude and longitude the right way round?"
        )

    def geometry(self, waypoints: Floats, names: Sequence[object] = ()) -> RouteGeometry:
        """Return the street geometry of a route through the waypoints, in their order.

        `waypoints` are rows of latitude and longitude, but the result's points are (longitude,
        latitude). `names` name them in messages. A route over the server's limits is fetched in
        parts. Fewer than two waypoints give an empty geometry. Raise `RoutingError` if the server
        fails.
        """
        names = names or lon_lat(waypoints)
        geometry, start, step = RouteGeometry([], []), 0, self.max_waypoints - 1
        while start < len(waypoints) - 1:
            span = slice(start, start + step + 1)
            num_legs = len(waypoints[span]) - 1
            try:
                part = self._fetch_route(waypoints[span], names[span])
            except RequestTooLarge as error:
                if num_legs > 1:
                    step = num_legs // 2
                    continue
                part = self._straight_leg(waypoints[span], names[span], error)
            geometry.points.extend(part.points)
            geometry.legs.extend(part.legs)
            start, step = start + num_legs, min(2 * step, self.max_waypoints - 1)
        return geometry

    def _fetch_route(self, waypoints: Floats, names: Sequence[object]) -> RouteGeometry:
        """Return the street geometry of a route through the waypoints, from one request."""
        reply = self._send(self.route_request(waypoints), waypoints, names)
        try:
            points, legs, snaps = self.parse_route(reply, waypoints)
            route = RouteGeometry([(float(x), float(y)) for x, y in points], list(map(float, legs)))
            snaps = list(map(float, snaps))
        except _MALFORMED:
            raise self.client.error("its reply holds no route") from None
        self._check_snaps(names, snaps)
        return route

    def _straight_leg(
        self, ends: Floats, names: Sequence[object], refusal: RoutingError
    ) -> RouteGeometry:
        """Return a straight line, with the road's metres, for a leg that is too long to draw."""
        metres = float(self.matrices(ends, names)[0][0, 1])
        if math.isnan(metres):
            raise refusal
        warn(f"the way from {names[0]!r} to {names[1]!r} is drawn as a straight line: {refusal}")
        return RouteGeometry([(lon, lat) for lon, lat in lon_lat(ends)], [metres])

    def _send(
        self, request: RoutingRequest, latlon: Floats, names: Sequence[object], num_sources: int = 0
    ) -> Any:
        """Send a request and return the reply's JSON, or raise `RoutingError` with the cause.

        The request's locations are at `latlon`, and `names` name them in messages. A matrix request
        starts with `num_sources` sources, and a route has none. A request over the server's limits
        raises `RequestTooLarge`.
        """
        status, reply = self.client.request(*request)
        if status == 200:
            return reply
        code, message = _read_error(reply)
        said = self.client.quote(message if code is None else f"{code}: {message}")
        cause = f"it answers with HTTP status {status}" + (f" ({said})" if said else "")
        is_too_long = not num_sources and code in self.too_long_codes
        if status in (413, 414) or code in self.too_large_codes or is_too_long:
            raise RequestTooLarge(f"{self.client.url}: {cause}")
        if status in (401, 403):
            cause += "; it needs a valid key or password"
        index = self.unmatched_index(message, num_sources)
        if index is None and code in self.off_map_codes:
            index = self._find_off_map(latlon)
            if index is None:
                centre = np.broadcast_to(np.median(latlon, axis=0), latlon.shape)
                remotest = names[int(metres_between(latlon, centre).argmax())]
                cause += f"; the remotest place is {remotest!r}"
        if index is not None and index < len(names):
            raise self._off_map_error(repr(names[index]))
        raise self.client.error(cause)

    def _find_off_map(self, latlon: Floats) -> int | None:
        """Return the index of a location that the server refuses even by itself, or None.

        The server has refused all of `latlon` together, without saying for which. This bisects.
        """
        if len(latlon) == 1:
            return 0
        middle = len(latlon) // 2
        for start, half in ((0, latlon[:middle]), (middle, latlon[middle:])):
            status, reply = self.client.request(*self.matrix_request(half, half))
            if status != 200 and _read_error(reply)[0] in self.off_map_codes:
                index = self._find_off_map(half)
                return None if index is None else start + index
        return None


def _read_error(reply: Any) -> tuple[object, str]:
    """Return the code, or None, and the message of an error reply in any of the protocols."""
    if not isinstance(reply, dict):
        return None, str(reply)
    if isinstance(reply.get("error"), dict):
        reply = reply["error"]
    message = reply.get("message", reply.get("error", reply))
    return reply.get("code", reply.get("error_code")), str(message)


def metres_between(latlon: Floats, other: Floats) -> Floats:
    """Return the great-circle distance from each location to the one in the same row of `other`."""
    sphere = Sphere.from_radians(np.radians(np.vstack([latlon, other])), EARTH_RADIUS)
    rows = np.arange(len(latlon))
    return sphere.unrounded(rows, rows + len(latlon))


def lon_lat(latlon: Floats) -> list[list[float]]:
    """Return rows of latitude and longitude as [longitude, latitude] pairs with six decimals.

    Longitudes are wrapped into the range from -180 to 180.
    """
    return [[round((lon + 180) % 360 - 180, 6), round(lat, 6)] for lat, lon in latlon.tolist()]
