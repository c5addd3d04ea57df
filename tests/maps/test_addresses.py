"""Addresses are found as people type them, and a place is never guessed."""

import random
import string

import pytest

pytest.importorskip("osmium")

from asv_benchmarks.addresses import MIXED, houses_in, retyped
from filo2x.maps.addresses.geocoder import Geocoder
from filo2x.maps.addresses.geometry import metres
from filo2x.maps.extract import open_extract
from tests.maps import invented
from tests.maps.invented import InventedMap, position

# Each line has an address, its match, and its place if it may be planned.
CASES = {
    "germany": """
Hauptstraße 5, 01234 Lindach an der Aue | exact 50 0
5 Hauptstr., Lindach | exact 50 0
HAUPTSTRASSE 5 LINDACH A.D. AUE | exact 50 0
Haupt Str.5, D-01234 Lindach, Deutschland | exact 50 0
Hauptstraße 5, 1234 | exact 50 0
01299 Oberau, Hauptstraße 5 | exact 9050 0
01299 Oberau Hauptstraße 5 | exact 9050 0
Hauptstraße Nr. 5, Oberau | exact 9050 0
Hauptstraße, 5, Oberau | exact 9050 0
Müller GmbH, Whg. 3, Hauptstraße 5, 2. OG links, Oberau | exact 9050 0
Müller & Co. KG Hauptstraße 5 Oberau | exact 9050 0
Studio 12, Hauptstr. 5, Oberau | exact 9050 0
Café 12, Hauptstr. 5, Oberau | exact 9050 0
Bäckerei Oberau, Hauptstr. 5, Lindach | exact 50 0
Bäckerei Huber Hauptstraße 5, Oberau | corrected 9050 0
Hauptstraße 5/2/14, Oberau | interpolated 9050 0
Hauptstraße 5 | ambiguous
Hauptstraße 7 | ambiguous
Hauptstraße 18 | corrected 180 0
Hauptstraße 7, Lindach | interpolated 70 0
Hauptstraße 22, Lindach | interpolated 220 0
Hauptstraße 99, Lindach | street
Hauptstraße 18, Oberau | street
Hauptstraße 5, Berlin | none
Hauptstraße 5, 10115 Berlin | none
Hauptstraße 5, 10115 | none
Hauptstraße 5, 01299 Lindach | street
Hauptstraße 5, 01235 Lindach | corrected 50 0
Hauptstraße 5, Lindahc | corrected 50 0
Hauptstraße 5, Lindach am See | corrected 50 0
Kirchplatz 5, Lindach | none
Kirchpl. 5 | exact 9050 1000
Hauptsrtaße 5, Oberau | corrected 9050 0
Hauptstrase 5, Oberau | corrected 9050 0
Huaptstr. 5, Oberau | corrected 9050 0
Hauptweg 5, Oberau | none
Alte Hauptstraße 5, Oberau | none
Oberauer Hauptstraße 5, Oberau | none
Johann Sebastian Bach Straße 5 | none
Burgstraße 1 | none
Buchstraße 5 | none
Erpenweg 5 | ambiguous
Bergstr. 2 B | exact 30 1000
Bergstr. 2 | interpolated 20 1000
Bergstr. 6 | exact 40 1000
Bergstr. 4 - 8 | exact 40 1000
Bergstr. 11 | exact 50 1000
Bergstr. 12c | exact 60 1000
Bergstr. 14c | exact 70 1000
Bergstr. 1-3 | exact 10 1000
Doktor Joerg Mueller Str 3 | exact 30 2000
dr jorg muller strasse 3 | exact 30 2000
Jörg-Müller-Straße 3 | corrected 30 2000
Müllerstraße 3 | none
Str. des 17. Juni 4 | exact 40 3000
Straße des 18. Juni 4 | none
Straße des 17. Juni 50 | ambiguous
Am Muehlbach 30 | exact 300 4000
Mühlbach 3 | none
Ab Mühlbach 3 | corrected 30 4000
Im Mühlbach 3 | none
Am Mühlbach 5b | interpolated 50 4000
Am Mühlbach 6b | ambiguous
aHuptstraße 5, Oberau | corrected 9050 0
Kurze Gasse, 10115 | none
Im Feld 3 Einödhof | none
Kurze Gasse 4 | street 75 5000
Kurze Gase 4 | none
Langer Weg 4 | street
Einödhof 3, 01234 Lindach | exact 5000 5000
Feldstraße 3 Einödhof | none
Dr. Huber, Einödhof 3 | exact 5000 5000
Lindach | none
""",
    "britain": """
5 High Street, Wexcombe WX1 2AB | exact 50 0
5 High St, wx97qt | exact 4050 0
5, High Street, Wexcombe, Wessex, WX9 7QT, United Kingdom | exact 4050 0
5 High Street, Wexcombe WX9 | exact 4050 0
5 High Street, Wexcombe | ambiguous
5 High Street, Wexcombe ZZ4 1AA | none
Flat 2, 5 High Street, WX1 2AB | exact 50 0
Flat 2b 5 High Street WX1 2AB | exact 50 0
2nd Floor, Acme Ltd, 5 High Street, WX1 2AB | exact 50 0
Acme Stores 5 High Street, WX1 2AB | exact 50 0
2/1, 5 High Street, WX1 2AB | exact 50 0
Unit 5, High Street, WX1 2AB | street
12-14 High Street, WX1 2AB | exact 120 0
14 High Street, WX1 2AB | exact 120 0
15a High Street, WX1 2AB | exact 130 0
3 Saint Johns Rd | exact 30 1000
3 St. John\u2019s Road Wexcombe | exact 30 1000
St Johns Road 3 | exact 30 1000
3 St Johns Street | none
3 Chruch Road | corrected 30 2000
3 Old Church Road | none
3 Church Road North | none
3 Church Road Close, Wexcombe | none
3 Church Road, Otherton | none
3 Church Road, Otherton, Wexcombe | corrected 30 2000
Rose Cottage, Mill Lane, Wexcombe | exact 300 3000
Ivy Cottage, Mill Lane, Wexcombe | street
Rose Cottage, Hill Lane | none
3 Albion House, Church Road | corrected 300 2000
3 Nelson House, Church Road | none
40 Church Road | exact 390 2000
Smith & Sons 5 Kingsway | corrected 2050 0
5, Kingsway | exact 2050 0
5 Nigh Street, WX1 2AB | corrected 50 0
5 Nigh Street, WX1 | none
5 Hihg Street, WX1 9ZZ | none
4 The Avenue | exact 40 4000
4 Park Avenue | none
4 Morton Close | none
4 Norton Cl | exact 40 5000
5 Quarry Hill | exact 50 6000
10 Quarry Hill | exact 100 6000
51 Long Drove | interpolated 500 7000
50 Long Drove | street
""",
    "united_states": """
105 N Main St, Springvale, MA 02134 | exact 50 0
105 S. Main St. Apt 4B, Springvale MA 02134-1234, USA | exact 50 1000
105 South Main Street #110 | exact 50 1000
105 N Main St Suite 110 Springvale | exact 50 0
Apt 110, 105 N Main St | exact 50 0
#110, 105 N Main St | exact 50 0
105 N Main St 110 | exact 50 0
105 Main St | none
105 E Main St | none
105 N Maine St | none
105 N Mian St | corrected 50 0
105 W 5th Ave | exact 50 2000
105 West Fifth Avenue | exact 50 2000
105 W 5 Av | exact 50 2000
105 W 6th Ave | none
105 W 55th Ave | none
105 E 5th Ave | none
105 W 5th St | none
105 Oak St, Springvale | exact 50 3000
105 Oak St, West Springvale | exact 9050 0
105 Oak St, East Springvale | none
105 Oak St 02188 | exact 9050 0
105 Oak St | ambiguous
105 N Oak St, Springvale | none
105 Oak St N, Springvale | none
105 Oak St NW Springvale | none
105 Oaks St, Springvale | none
105 E St | exact 50 4000
105 East St | none
105 F St | none
105 St Clair Dr | exact 50 5000
105 Martin Luther King Jr Blvd | exact 50 6000
105 Dr Martin Luther King Blvd | corrected 50 6000
Main Street Dental, 105 Broadway | exact 50 7000
105 110 Broadway | none
105 Broadway | exact 50 7000
105 Pine Ct | exact 50 8000
105 Pine Cr | none
105 Pike Ct | none
105 Elm St NW | exact 50 9000
105 Elm St NE | none
105 Elm St., NW, Springvale | exact 50 9000
105 Oak St, NW, Springvale | corrected 50 3000
105 Secnod St | corrected 50 10000
105 W 5ht Ave | corrected 50 2000
105 W 5a Ave | none
105 CR 12 | exact 4050 0
105 Co Rd 13 | none
37th Rd 12345 Springvale MA 02134 | exact 2050 0
105 2nd St | exact 50 10000
37-12 37th Rd | exact 2020 0
40½ 37th Rd | exact 2040 0
12345 37th Rd, Springvale 02134 | exact 2050 0
37th Rd 12345 | exact 2050 0
""",
    "portugal": """
Rua da Conceição, 12, 2490-100 Vila Nova de Ourém | exact 120 0
R. Conceicao n.º 12, 2.º Esq., Vila Nova de Ourem, Portugal | exact 120 0
R da Conceição Nº12 - 3º Dto | exact 120 0
Rua Conceição 12 2º D | exact 120 0
Rua da Conceição, n 12, R/C | exact 120 0
Rua da Conceição 12 3 Esq | exact 120 0
Padaria Central Rua da Conceição 12 | exact 120 0
Loja 3, Rua da Conceição 12 | exact 120 0
Rua da Conceição, 2º Esq | street
Travessa da Conceição 12 | none
Travessa da Rua da Conceição 12 | none
Rua Nova da Conceição 12 | none
Rua da Conceição 12, 1100-100 Lisboa | none
Av. 25 de Abril, 10 | exact 100 1000
Av 25 Abril 10 | exact 100 1000
10 Avenida 25 de Abril | exact 100 1000
Av. 25 de Abril | street
Av. 24 de Abril, 10 | none
R. Dr. Antonio Sergio 3 | exact 30 2000
Rua António Sérgio 3 | corrected 30 2000
Tv. S. João 3 | exact 30 3000
Pç. Primeiro de Maio 3 | exact 30 4000
Praça 1.º Maio, 3 | exact 30 4000
Rua D. João II, 3 | exact 30 5000
Rua D. João III, 3 | none
Rua Nova 5, Ourém 2 | none
Rua da Igreja 3, Vila Nova de Ourém | ambiguous
Rua da Igreja 3, 2490-555 Aldeia | exact 6030 6000
12, Rua da Conceição | exact 120 0
Rua da Conceição 12, 2º E, Vila Nova de Ourém | exact 120 0
Av.ª 25 de Abril 10 | exact 100 1000
Rua 1º de Dezembro, 1052, Vila Nova de Ourém | exact 4020 0
Rua Primerio de Dezembro 1052 Vila Nova de Ourém | corrected 4020 0
Rua das Flores, Lote 2 | exact 2020 0
""",
    "finland": """
Kirkkokatu 5 A 12, 00100 Järvelä | exact 50 0
Kirkkokatu 5A12, Jarvela | exact 50 0
Kirkkok. 5 as. 12, FI-00100 JÄRVELÄ, Finland | exact 50 0
Kyrkogatan 5 B 3, Sjöby | exact 50 0
Kyrkog. 5 | exact 50 0
Kyrkogatan 5, Kivilahti | none
Kirkkokatu 5 | ambiguous
Kirkkokatu 5, Kivilahti | exact 4050 0
Kirkkokuja 5, Järvelä | none
Kirkokatu 5, Järvelä | corrected 50 0
Firma Oy Makelantie 3 B 14 | exact 30 1000
Mäkelänt. 5a B 7 | exact 40 1000
Mäkeläntie 7-9 C 2 | exact 50 1000
Eino Leinonkatu 4 | exact 40 2000
Pohj. Rantatie 4 | exact 40 3000
Eteläinen Rantatie 4 | none
Rantatie 4 | none
Koulutie 5, Järvelä | exact 2150 4000
Koulutie 5, Kivilahti | exact 2550 4000
Koulutie 5 | ambiguous
""",
}


@pytest.fixture(scope="module")
def geocoders(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("filo2x.maps.cache.cache_root", lambda: folder)
        paths = {
            name: getattr(invented, name)().write(folder / f"{name}.osm.pbf") for name in CASES
        }
        return {name: Geocoder(open_extract(path)) for name, path in paths.items()}


@pytest.fixture
def locate(tmp_path, temporary_cache):
    return lambda town, text: Geocoder(open_extract(town.write(tmp_path / "a.osm.pbf"))).locate(
        text
    )


@pytest.mark.parametrize("country", CASES)
def test_an_address_is_found_or_refused(geocoders, country):
    misses = []
    for line in CASES[country].strip().splitlines():
        text, expected = line.split(" | ")
        match, *place = expected.split()
        found = geocoders[country].locate(text)
        if place and found.position:
            is_right = metres(found.position, position(*map(float, place))) < 11
            # The matched address leads to the same place.
            is_right &= geocoders[country].locate(found.address).position == found.position
        else:
            is_right = not place and found.position is None and found.problem
        if found.match != match or not is_right:
            misses.append(f"{line}: {found}")
    assert not misses, "\n".join(misses)


@pytest.mark.parametrize("country", CASES)
def test_a_retyped_address_is_never_planned_far_from_its_house(geocoders, country, tmp_path):
    rng, geocoder = random.Random(0), geocoders[country]
    houses = houses_in(getattr(invented, country)().write(tmp_path / "a.osm.pbf"))
    # Some of these maps have an address twice, which is refused however it is typed.
    houses = [house for house in houses if geocoder.locate(house.text()).match == "exact"]
    errors = []
    for house in rng.choices(houses, k=300):
        if (found := geocoder.locate(retyped(house, MIXED, rng))).position:
            errors.append(metres(found.position, house.position))
    assert max(errors) < 50 and len(errors) > 270


def test_a_refusal_names_the_candidates(geocoders):
    assert geocoders["germany"].locate("Hauptstr. 5").candidates == (
        "Hauptstraße 5, 01234 Lindach an der Aue",
        "Hauptstraße 5, 01299 Oberau",
    )
    candidates = geocoders["united_states"].locate("105 Main St").candidates
    assert {"North Main Street", "South Main Street"} <= set(candidates)
    assert "is 899 m long" in geocoders["germany"].locate("Langer Weg 4").refusal()


def test_no_number_is_interpolated_between_far_houses(locate):
    town = InventedMap()
    town.street("Moor Road", 0, 0, [1], 2000)
    town.house(1500, 0, 5, street="Moor Road")
    assert locate(town, "3 Moor Road")[:2] == ("street", None)


def test_a_street_that_the_map_cuts_off_is_not_short(locate):
    town = InventedMap()
    town.way([(0, 0), (50, 0), 999], {"highway": "primary", "name": "Moor Road"})
    assert locate(town, "3 Moor Road")[:2] == ("street", None)


def test_villages_with_no_outlines_or_tags_are_told_apart(locate):
    town = InventedMap()
    for x, name in ((0, "Aston"), (1500, "Beeston")):
        town.node(x, 0, {"place": "village", "name": name})
        town.street("Church Lane", x, 0)
    assert metres(locate(town, "3 Church Lane, Beeston").position, position(1530, 0)) < 1


def test_a_city_with_no_outline_reaches_over_its_boroughs(locate):
    town = InventedMap()
    town.town("Eastwick", 3000, -500, 2000, 2000)
    town.node(0, 0, {"place": "city", "name": "Bigton"})
    town.street("Church Lane", 3500, 0, postcode="BT4 1AA")
    assert locate(town, "3 Church Lane, Bigton BT4 1AB").match == "exact"


def test_a_map_with_no_named_street_finds_nothing(locate):
    town = InventedMap()
    town.way([(0, 0), (50, 0)], {"highway": "primary"})
    assert locate(town, "3 Moor Road, Aston").match == "none"


@pytest.mark.parametrize("country", CASES)
def test_any_text_gets_an_answer(geocoders, country):
    rng = random.Random(0)
    pieces = [*CASES[country].replace("|", "").split(), *string.punctuation, *"²٣ªİ\0\n", "9" * 30]
    for _ in range(1000):
        text = rng.choice(["", " ", ", "]).join(rng.choices(pieces, k=rng.randrange(8)))
        found = geocoders[country].locate(text)
        assert bool(found.position) != bool(found.problem)
