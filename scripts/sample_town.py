"""Write the invented town of Ottermere to `instances/`: its map, a day's orders and its vans.

The town is laid out in metres with straight lines, and then bent. Its districts are Voronoi cells.
Their borders are the main roads, and each has a grid of streets at an angle of its own.
"""

import csv
import math
import random
import sys
from dataclasses import dataclass, field
from itertools import combinations, groupby, pairwise
from pathlib import Path

import numpy as np
import osmium
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree, Voronoi

TOWN, CENTRE = "Ottermere", (55.31, -2.36)  # on empty moorland
LAKE, PARK = (-720 + 230j, 130), (170 + 560j, 140)  # each one's middle and radius
NAMES = """Abbey Acorn Albion Alder Anvil Apple Archer Aspen Badger Barley Beacon Beech Birch Bishop
Bramble Brewery Brook Canal Castle Cedar Chapel Cherry Chestnut Church Clover College Cooper Copper
Cricket Crown Curlew Dairy Dove Drover Eagle Elm Fairfield Falcon Fern Ferry Forge Foundry Fountain
Garden Glebe Granary Hawthorn Hazel Heather Heron Holly Hunter Ivy Jubilee Juniper Kestrel Kiln King
Lantern Larch Laurel Lavender Library Lilac Linden Magpie Malthouse Manor Maple Market Meadow Mill
Minster Mulberry Nursery Oak Orchard Osprey Paddock Pasture Pilgrim Poplar Pottery Primrose Priory
Quarry Queen Raven Rectory Regent Robin Rope Rowan Saddler School Shepherd Silver Skylark Spring
Stable Station Swallow Sycamore Tannery Temple Thistle Tower Union Vicarage Victoria Vine Walnut
Weaver Wharf Wheatsheaf Willow Windmill Woodland Wren Yew"""
TRADES = """Bakery Books Butchers Cafe Cycles Dental Deli Florist Garage Grocers Hardware Hotel Inn
Kitchen Pharmacy Pottery Stores Studio Surgery Tearoom"""
rng = random.Random(4)


@dataclass
class Line:
    """A `Line` is a straight road before the town is bent. A point is x + yj, in metres."""

    start: complex
    end: complex
    highway: str  # its class in OpenStreetMap
    district: int | None = None  # the district to which a side street keeps
    cuts: list[complex] = field(default_factory=list)  # the points where other lines meet it


def polar(radius: float, angle: float) -> complex:
    """Return the point at a distance from the origin, in a direction given in radians."""
    return complex(radius * math.cos(angle), radius * math.sin(angle))


def river_y(x: float) -> float:
    """Return how far north the middle of the river is, at `x` metres east."""
    return -170 + 0.18 * x + 120 * math.sin(x / 330 + 1) + 35 * math.sin(x / 140)


def is_built_up(point: complex) -> bool:
    """Return whether a point is within the town's edge, and clear of its water and its park."""
    angle = math.atan2(point.imag, point.real)
    edge = 980 + 130 * math.sin(3 * angle + 1) + 70 * math.sin(5 * angle)
    is_clear = all(abs(point - middle) > radius + 30 for middle, radius in (LAKE, PARK))
    is_dry = abs(point.imag - river_y(point.real)) > 55
    return abs(complex(point.real / 1.25, point.imag)) < edge and is_clear and is_dry


def lon_lat(point: complex) -> tuple[float, float]:
    """Return the longitude and latitude of a point, after bending the town."""
    x = point.real + 70 * math.sin(point.imag / 310 + 2) + 14 * math.sin(point.imag / 115)
    y = point.imag + 60 * math.sin(point.real / 370) + 12 * math.sin(point.real / 125 + 1)
    return CENTRE[1] + x / 111_320 / math.cos(math.radians(CENTRE[0])), CENTRE[0] + y / 111_320


def between(start: complex, end: complex, step: float) -> list[complex]:
    """Return evenly spaced points from `start` to `end`, which are at most `step` apart."""
    count = max(1, math.ceil(abs(end - start) / step))
    return [*(start + (end - start) * n / count for n in range(count)), end]


def lay_out() -> tuple[list[Line], KDTree]:
    """Return the town's lines with their crossings, and a tree of the districts' middles."""
    rings = (1, 0), (5, 640), (7, 1300), (7, 4000)  # the number of districts, and their distance
    middles = [
        polar(radius * rng.uniform(0.85, 1.15), (n + rng.uniform(0, 0.4)) * math.tau / count)
        for count, radius in rings
        for n in range(count)
    ]
    cells = Voronoi([(middle.real * 1.2, middle.imag) for middle in middles])
    corners, inner = [complex(*corner) for corner in cells.vertices], len(middles) - rings[-1][0]
    lines = [
        Line(-2300 - 950j, 2300 + 1150j, "primary"),
        Line(-620 + 1900j, 350 - 1900j, "primary"),
    ]
    for (first, second), districts in zip(cells.ridge_vertices, cells.ridge_points, strict=True):
        if max(districts) < inner:
            lines.append(Line(corners[first], corners[second], "tertiary"))
            lines[-1].cuts += [corners[first], corners[second]]
    for district in range(inner):
        middle, along = complex(*cells.points[district]), polar(1, rng.uniform(0, math.pi))
        for direction, spacing in ((along, 105), (along * 1j, 215)):
            for offset in range(-900, 900, spacing):
                point = middle + direction * 1j * (offset + rng.uniform(-18, 18))
                ends = point - 1100 * direction, point + 1100 * direction
                lines.append(Line(*ends, "residential", district))
    for a, b in combinations(lines, 2):
        u, v, gap = a.end - a.start, b.end - b.start, b.start - a.start
        may_meet = a.district == b.district or None in (a.district, b.district)
        if may_meet and abs(turn := (u.conjugate() * v).imag) > 1:
            s, t = (gap.conjugate() * v).imag / turn, (gap.conjugate() * u).imag / turn
            if min(s, t) > 1e-6 and max(s, t) < 1 - 1e-6:
                a.cuts.append(a.start + s * u)
                b.cuts.append(a.start + s * u)
    return lines, KDTree(cells.points)


def streets() -> list[tuple[str, list[complex]]]:
    """Return the class and the points of each street that is connected with the main roads."""
    (lines, districts), found = lay_out(), []
    for line in lines:
        cuts = sorted({line.start, *line.cuts, line.end}, key=lambda cut: abs(cut - line.start))
        points = [point for pair in pairwise(cuts) for point in between(*pair, 25)[:-1]]
        pieces = list(pairwise([*points, line.end]))
        gaps = [between(*pair, 60)[-2] for pair in pairwise(cuts) if rng.random() < 0.12]

        def is_built(
            piece: tuple[complex, complex], line: Line = line, gaps: list[complex] = gaps
        ) -> bool:
            """Return whether a piece of the line becomes a road. A gap makes a dead end."""
            middle = sum(piece) / 2
            if line.district is None:
                return True
            is_inside = districts.query((middle.real, middle.imag))[1] == line.district
            return is_inside and is_built_up(middle) and all(abs(middle - g) > 45 for g in gaps)

        for is_road, group in groupby(pieces, is_built):
            run = list(group)
            if is_road and abs(run[-1][1] - run[0][0]) > 75:
                found.append((line.highway, [run[0][0], *(end for _, end in run)]))
    network = DisjointSet(point for _, points in found for point in points)
    for _, points in found:
        for pair in pairwise(points):
            network.merge(*pair)
    return [street for street in found if network.connected(street[1][0], found[0][1][0])]


def outline(middle: complex, radius: float) -> list[complex]:
    """Return the closed, uneven outline of a lake or a wood."""
    phase, angles = rng.uniform(0, math.tau), np.linspace(0, math.tau, 40, endpoint=False)
    sizes = 0.9 + 0.16 * np.sin(2 * angles + phase) + 0.09 * np.sin(3 * angles - phase)
    points = [middle + polar(radius * s, a) for s, a in zip(sizes, angles, strict=True)]
    return [*points, points[0]]


def write_map(path: Path) -> list[dict[str, str]]:
    """Write the town as an OpenStreetMap extract, and return the tags of its houses."""
    roads, stems = streets(), NAMES.split()
    rng.shuffle(stems)
    on_roads = KDTree(
        [(p.real, p.imag) for _, ps in roads for a in pairwise(ps) for p in between(*a, 5)]
    )
    ways: list[tuple[list[complex], dict[str, str]]] = []
    houses: dict[complex, dict[str, str]] = {}
    for number, (highway, points) in enumerate(roads):
        endings = ("Street", "Lane", "Avenue", "Close", "Way", "Terrace", "Drive")
        rounds, stem = divmod(number, len(stems))
        ending = endings[(stem + rounds) % len(endings)] if highway == "residential" else "Road"
        name = {0: "High Street", 1: "Bridge Street"}.get(number, f"{stems[stem]} {ending}")
        limit = "20 mph" if highway == "residential" else "30 mph"
        ways.append((points, {"highway": highway, "name": name, "maxspeed": limit}))
        for plot, (a, b) in enumerate(pair for pair in pairwise(points) if is_built_up(pair[0])):
            for side, house in ((1j, 2 * plot + 1), (-1j, 2 * plot + 2)):
                place = (a + b) / 2 + 15 * side * (b - a) / abs(b - a)
                if on_roads.query((place.real, place.imag))[0] > 14:
                    postcode = f"ZZ{1 + number % 3} {1 + number % 9}{'ABDEFGHJ'[number % 8]}X"
                    address = {"housenumber": str(house), "street": name, "postcode": postcode}
                    houses[place] = {f"addr:{k}": v for k, v in (address | {"city": TOWN}).items()}
    river = [complex(x, river_y(x)) for x in range(-2400, 2400, 25)]
    banks = [*(p + 22j for p in river), *(p - 22j for p in reversed(river)), river[0] + 22j]
    ways += [(banks, {"natural": "water"}), (river, {"waterway": "river", "name": "River Otter"})]
    ways += [(outline(*LAKE), {"natural": "water"}), (outline(*PARK), {"leisure": "park"})]
    for wood in ((-1450 + 800j, 330), (1500 - 750j, 380), (650 + 1350j, 260), (-800 - 1350j, 300)):
        ways.append((outline(*wood), {"landuse": "forest"}))
    tags = houses | {0j: {"place": "town", "name": TOWN}}
    places = dict.fromkeys([*(point for points, _ in ways for point in points), *tags])
    ids = {place: number for number, place in enumerate(places, 1)}
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for place, id_ in ids.items():
            node = osmium.osm.mutable.Node(id=id_, location=lon_lat(place), tags=tags.get(place))
            writer.add_node(node)
        for id_, (points, way_tags) in enumerate(ways, 1):
            nodes = [ids[point] for point in points]
            writer.add_way(osmium.osm.mutable.Way(id=id_, nodes=nodes, tags=way_tags))
    return list(houses.values())


def write_table(path: Path, rows: list[tuple[object, ...]]) -> None:
    """Write rows as a CSV file."""
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def main(folder: Path) -> None:
    """Write `town.osm.pbf`, `town-orders.csv` and `town-vans.csv` to a folder."""
    houses = write_map(folder / "town.osm.pbf")
    orders: list[tuple[object, ...]] = [
        ("Order", "Customer", "Address", "Weight (kg)", "Window", "Service (min)")
    ]
    for number, house in enumerate(rng.sample(houses, 48), 2001):
        street = house["addr:street"]
        customer = f"{street.split()[0]} {rng.choice(TRADES.split())}"
        window = rng.choice(["08:00-10:00", "09:00-12:00", "", "", "", ""])
        address = f"{house['addr:housenumber']} {street}, {TOWN}"
        orders.append((number, customer, address, rng.randrange(20, 110, 5), window, 8))
    write_table(folder / "town-orders.csv", orders)
    vans = [(f"Van {number}", 900, "08:00-13:00") for number in range(1, 5)]
    write_table(folder / "town-vans.csv", [("Vehicle", "Capacity (kg)", "Shift"), *vans])


if __name__ == "__main__":
    main(
        Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parent.parent / "instances"
    )
