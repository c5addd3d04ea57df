"""Small invented maps for the tests of addresses. Places are in metres east and north."""

import math

import osmium

LAT, LON = 50.0, 8.0


def position(x, y):
    return LAT + y / 111_200, LON + x / 111_200 / math.cos(math.radians(LAT))


class InventedMap:
    def __init__(self):
        self.nodes, self.ways, self.relations = [], [], []

    def node(self, x, y, tags=()):
        self.nodes.append((position(x, y)[::-1], dict(tags)))
        return len(self.nodes)

    def way(self, points, tags=()):
        """Each point is a place, or the id of a node."""
        self.ways.append(([p if isinstance(p, int) else self.node(*p) for p in points], dict(tags)))
        return len(self.ways)

    def box(self, x, y, width, height, tags=()):
        first = self.node(x, y)
        return self.way(
            [first, (x + width, y), (x + width, y + height), (x, y + height), first], tags
        )

    def house(self, x, y, number, **address):
        address = {"housenumber": str(number), **address}
        return self.node(x, y, {f"addr:{key}": text for key, text in address.items() if text})

    def street(self, name, x, y, numbers=range(1, 21), length=400, tags=(), **address):
        """A road runs east from x, y. Its n-th house is at x + 10 n, whatever its number is."""
        self.way([(x, y), (x + length, y)], {"highway": "residential", "name": name, **dict(tags)})
        for at, number in enumerate(numbers, 1):
            if number:
                self.house(x + 10 * at, y, number, street=name, **address)

    def town(self, name, x, y, width, height, tags=()):
        outline = [("w", self.box(x, y, width, height), "outer")]
        kind = {"type": "boundary", "boundary": "administrative", "admin_level": "8"}
        self.relations.append((outline, {**kind, "name": name, **dict(tags)}))

    def write(self, path):
        mutable = osmium.osm.mutable
        with osmium.SimpleWriter(str(path)) as writer:
            for id_, (location, tags) in enumerate(self.nodes, 1):
                writer.add_node(mutable.Node(id=id_, location=location, tags=tags))
            for id_, (nodes, tags) in enumerate(self.ways, 1):
                writer.add_way(mutable.Way(id=id_, nodes=nodes, tags=tags))
            for id_, (members, tags) in enumerate(self.relations, 1):
                writer.add_relation(mutable.Relation(id=id_, members=members, tags=tags))
        return path


def without(*missing):
    """Return the numbers 1 to 20, with gaps."""
    return [None if number in missing else number for number in range(1, 21)]


def germany():
    town = InventedMap()
    main = {"city": "Lindach an der Aue", "postcode": "01234"}
    town.street("Hauptstraße", 0, 0, without(7), **main)
    town.street("Bergstraße", 0, 1000, [1, "2a", "2b", "4-8", "9;11", "12 C", "14a-d"], **main)
    town.street("Dr.-Jörg-Müller-Straße", 0, 2000, **main)
    town.street("Straße des 17. Juni", 0, 3000, **main)
    town.street("Am Mühlbach", 0, 4000, **main)
    town.house(390, 4000, "6a", street="Am Mühlbach", **main)
    town.street("Kurze Gasse", 0, 5000, [], 150)
    town.house(0, 5100, 1, street="Eck", **main)
    town.street("Langer Weg", 0, 6000, [], 900)
    town.street("Erlenweg", 1000, 1000, **main)
    town.street("Erkenweg", 1000, 2000, **main)
    town.street("Bachstraße", 1000, 3000, **main)
    other = {"city": "Oberau", "postcode": "01299"}
    town.street("Hauptstraße", 9000, 0, range(1, 11), **other)
    town.street("Kirchplatz", 9000, 1000, **other)
    town.node(9000, 500, {"place": "village", "name": "Oberau"})
    town.node(0, 2000, {"place": "town", "name": "Lindach an der Aue"})
    town.house(5000, 5000, 3, place="Einödhof", **main)
    # A building with a courtyard has its address on a relation.
    address = {"addr:street": "Am Mühlbach", "addr:housenumber": "30", "type": "multipolygon"}
    town.relations.append(([("w", town.box(290, 3990, 20, 20), "outer")], address))
    town.house(0, 3000, 50, street="Straße des 17. Juni", **main)
    town.house(390, 3000, 50, street="Straße des 17. Juni", **main)
    return town


def britain():
    town = InventedMap()
    town.town("Wexcombe", -500, -500, 6000, 9000)
    town.street("High Street", 0, 0, [*range(1, 12), "12-14", "15A"], postcode="WX1 2AB")
    town.street("High Street", 4000, 0, postcode="WX9 7QT")
    town.street("St John's Road", 0, 1000)
    town.street("Church Road", 0, 2000)
    town.street("Mill Lane", 0, 3000, [])
    town.house(300, 3000, "", housename="Rose Cottage", street="Mill Lane")
    town.street("The Avenue", 0, 4000)
    town.street("Norton Close", 0, 5000)
    road = town.way([(0, 6000), (400, 6000)], {"highway": "residential", "name": "Quarry Hill"})
    members = [("w", road, "street"), ("n", town.house(50, 6000, 5), "house")]
    members += [("w", town.box(95, 5995, 10, 10, {"addr:housenumber": "10"}), "house")]
    town.relations.append((members, {"type": "associatedStreet", "name": "Quarry Hill"}))
    town.house(300, 2000, "21-32", housename="Albion House", street="Church Road")
    town.house(390, 2000, "Flat 1, 40", street="Church Road")
    town.house(390, 3000, "", housename="Wexcombe", street="Mill Lane")
    town.street("Kingsway", 2000, 0)
    town.street("Long Drove", 0, 7000, [], 1000)
    ends = (
        town.house(0, 7000, 1, street="Long Drove"),
        town.house(500, 7500, 101, street="Long Drove"),
    )
    town.way([ends[0], (500, 7000), ends[1]], {"addr:interpolation": "odd"})
    return town


def united_states():
    town = InventedMap()
    city, numbers = {"city": "Springvale", "postcode": "02134"}, range(101, 121)
    names = ["North Main Street", "South Main Street", "West 5th Avenue", "Oak Street", "E Street"]
    names += ["Saint Clair Drive", "Martin Luther King Junior Boulevard", "Broadway", "Pine Court"]
    for row, name in enumerate([*names, "Elm Street Northwest", "Second Street"]):
        town.street(name, 0, 1000 * row, numbers, **city)
    town.street("Oak Street", 2000, 3000, [])  # the same street, beyond a railway
    town.house(2000, 3100, 1, street="Depot Way", **city)
    town.street("County Road 12", 4000, 0, numbers, **city)
    town.street("37th Road", 2000, 0, ["37-10", "37-12", "37-14", "40 1/2", 12345], **city)
    town.street("Oak Street", 9000, 0, numbers, city="West Springvale", postcode="02188")
    return town


def portugal():
    town = InventedMap()
    town.town("Vila Nova de Ourém", -500, -500, 9000, 9000, {"admin_level": "7"})
    names = ["Rua da Conceição", "Avenida 25 de Abril", "Rua Doutor António Sérgio"]
    names += ["Travessa de São João", "Praça 1º de Maio", "Rua Dom João II", "Rua da Igreja"]
    for row, name in enumerate(names):
        town.street(name, 0, 1000 * row, postcode=f"2490-10{row}")
    town.street("Rua da Igreja", 6000, 6000, postcode="2490-555")
    town.street("Rua Primeiro de Dezembro", 4000, 0, [1050, 1052])
    town.street("Rua das Flores", 2000, 0, ["Lote 1", "Lote 2"])
    return town


def finland():
    town = InventedMap()
    town.town("Järvelä", -500, -500, 3000, 9000, {"name:sv": "Sjöby"})
    town.town("Kivilahti", 2500, -500, 3000, 9000)
    town.street("Kirkkokatu", 0, 0, tags={"name:sv": "Kyrkogatan"}, postcode="00100")
    town.street("Mäkeläntie", 0, 1000, [1, "3 A", "3 B", "5a", "7-9"])
    town.street("Eino Leinon katu", 0, 2000)
    town.street("Pohjoinen Rantatie", 0, 3000)
    town.street("Koulutie", 2100, 4000)  # It runs on into the next town, and starts again at 1.
    town.street("Koulutie", 2500, 4000)
    town.street("Kirkkokatu", 4000, 0)
    return town
