"""What the words of headings and cells mean, in seven languages.

A heading is taken apart into words, and a long word into the known ones that start and end it, so
`demand_pallets`, `StopId` and `Liefergewicht` need no entries of their own.
"""

import functools
import re
import unicodedata

# In turn: English, German, French, Spanish, Italian, Dutch, Portuguese. No accents, singular.
_WORDS = {
    "lat": "lat latitude breitengrad breite latitud latitudine breedtegraad breedte",
    "lon": "lon lng long longitude langengrad laengengrad lange laenge longitud longitudine "
    "lengtegraad lengte",
    "x": "x easting rechtswert ostwert abscisse",
    "y": "y northing hochwert nordwert ordonnee",
    "place": "coord coordinate gps geo geometry geom position point wgs wkt utm pos koordinate "
    "coordonnee coordenada coordinaten coordinaat coordinata geografische deg degree decimal grad",
    "demand": "demand bedarf nachfrage demande besoin demanda domanda richiesta vraag procura",
    "amount": "quantity qty load unit menge anzahl ladung stuck stueck quantite qte charge "
    "cantidad cant carga unidade unidad quantita qta carico hoeveelheid aantal lading stuk "
    "quantidade qtd qtde pallet palette palet palete bancali parcel package box case carton crate "
    "piece pcs item bag cage paket kiste karton kolli colis caisse bulto caja paquete colli "
    "scatole pacchi doos dozen pakket kratten caixa pacote",
    "weight": "weight wt mass kg kilo kilogram lb ton tonne gewicht masse poids peso massa",
    "volume": "volume vol cbm m3 cube litre liter litro gallon volumen inhoud ldm lademeter",
    "key": "id identifier no nr num number code ref reference key nummer kennung numero n codigo "
    "cod codice index identifiant identificador",
    "name": "name label bezeichnung nom nombre nome naam libelle",
    "stop": "stop customer cust node location client site store shop account company consignee "
    "recipient kunde kunden firma filiale standort empfanger stopp haltestelle arret magasin lieu "
    "cliente parada tienda fermata negozio klant locatie winkel paragem loja",
    "order": "order shipment job consignment auftrag bestellung sendung commande pedido orden "
    "ordine bestelling opdracht zending encomenda",
    "address": "address street zip postcode postal post phone tel telephone mobile fax house "
    "adresse strasse plz telefon haus direccion telefono indirizzo adres huis morada endereco "
    "telefone",
    "type": "type kind role category typ art rolle tipo soort categorie categoria",
    "depot": "depot warehouse hub dc yard base lager zentrale betriebshof entrepot almacen "
    "deposito bodega magazzino magazijn armazem",
    "delivery": "delivery deliver drop dropoff lieferung liefer zustellung livraison entrega "
    "consegna levering bezorging",
    "pickup": "pickup pick collection collect backhaul return abholung abhol retoure retour "
    "leergut rucknahme collecte enlevement ramassage reprise recogida devolucion ritiro reso "
    "ophalen ophaal afhaal afhalen recolha coleta",
    "window": "window tw slot timeslot hour appointment zeitfenster fenster termin offnungszeit "
    "oeffnungszeit creneau horaire fenetre plage ventana franja horario finestra fascia orario "
    "orari tijdvenster venster tijdvak janela",
    "opens": "earliest early ready open opening start begin from after von ab fruhestens fruheste "
    "beginn debut ouverture desde inicio apertura dalle inizio van vanaf abertura",
    "closes": "latest late due deadline close closing end to until till before by bis spatestens "
    "spateste ende fin fermeture avant hasta cierre alle entro fine chiusura tot einde eind "
    "uiterlijk ate fim fecho",
    "time": "time eta arrival zeit uhrzeit ankunft heure temps hora tiempo ora tempo tijd uur",
    "service": "service svc dwell unload unloading loading handling duration dauer standzeit "
    "entlade aufenthalt duree dechargement servicio duracion descarga servizio durata sosta "
    "scarico duur lostijd servico duracao atendimento",
    "minutes": "min minute minuten minuto minuti minuut sec second",
    "priority": "priority urgent penalty prioritat priorite prioridad priorita prioriteit "
    "prioridade",
    "vehicle": "vehicle truck fahrzeug lkw vehicule camion vehiculo veicolo voertuig veiculo",
    "limit": "max maximum capacity limit kapazitat capacite capacidad capacita capaciteit "
    "capacidade",
    "money": "price cost rate kosten cout coste costo custo value eur usd gbp revenue preis wert "
    "prix precio prezzo prijs preco valor",
    "note": "note comment remark description date day notiz bemerkung datum remarque nota fecha "
    "data opmerking",
    "origin": "origin from source src orig von start quelle origine de depart origen desde da van "
    "origem",
    "destination": "destination to target dest dst nach ziel vers arrivee destino hasta a "
    "destinazione naar bestemming para",
    "distance": "distance dist km kilometre kilometer m metre meter mi mile entfernung distanz "
    "strecke distancia distanza afstand",
    "total": "total totale totaal grandtotal subtotal sum summe gesamt gesamtsumme somme suma "
    "somma som soma",
    "filler": "h hr hrs of the at in on per pro par por je du des der del della di do dos het",
    "prize": "prize",
    "skill": "skill require required requirement need equipment feature capability ausstattung "
    "fahigkeit competence habilidad competenza vaardigheid competencia",
    "fleet": "fleet van flotte fuhrpark flota flotta wagenpark vloot frota plate kennzeichen",
    "count": "count number available quantity qty anzahl nombre cantidad numero aantal quantidade",
    "fixed": "fixed fix fixe fijo fisso vast vaste fixo daily",
    "shift": "shift schicht poste turno dienst",
    "length": "length range lange reichweite longueur longitud lunghezza lengte comprimento",
    "route": "route tour trip tournee ruta giro rit rota",
    "sequence": "order sequence seq reihenfolge ordre orden ordine volgorde ordem",
}
_MEANINGS: dict[str, frozenset[str]] = {}
for _meaning, _words in _WORDS.items():
    for _word in _words.split():
        _MEANINGS[_word] = _MEANINGS.get(_word, frozenset()) | {_meaning}
_SHORT_PARTS = ("id", "nr", "no", "kg", "lat", "lon", "lng", "qty", "tw", "min", "max", "fix")
_LONGEST_HEADING = 200

LOADS = frozenset({"demand", "amount", "weight", "volume"})
UNKNOWN = "?"


def normal(name: str) -> str:
    """A name without case, spacing, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name[:_LONGEST_HEADING].casefold())


def words_of(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:_LONGEST_HEADING]).replace("#", " no ")
    text = unicodedata.normalize("NFKD", text.casefold())
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return re.findall(r"m3|[^\W\d_]+", text)


@functools.lru_cache(4096)
def meanings(text: str) -> frozenset[str]:
    """All that the text's words mean. `UNKNOWN` stands for any word that is not known."""
    return frozenset().union(*map(_meanings_of_word, words_of(text)))


def means_load(heading: str, name: str) -> bool:
    """Whether a heading is of the load with this name: by its words, or as kg is a weight."""
    if set(words_of(name)) <= set(words_of(heading)) and words_of(name):
        return not meanings(heading) & {"pickup", "limit", "money"}
    kinds = meanings(name) & {"weight", "volume"}
    is_other = unit_of(heading) and unit_of(name)  # lb are no kg
    return (
        bool(kinds & meanings(heading))
        and not is_other
        and not meanings(heading) & {"pickup", "limit", "money"}
    )


def whole_meanings(text: str) -> frozenset[str]:
    """The same for a name or a value, whose words are not taken apart: Hubert is no hub."""
    return frozenset().union(*map(_known, words_of(text)))


def unit_of(heading: str) -> str:
    """The unit that a heading gives: in brackets, or as a word."""
    heading = heading[:_LONGEST_HEADING]
    if bracketed := re.search(r"[(\[]([^()\[\]]{1,20})[)\]]", heading):
        return bracketed[1].strip()
    units = "kg t lb lbs m3 cbm l litres liters km m mi miles metres meters"
    units += " min minutes s sec seconds h hours"
    return next((word for word in words_of(heading) if word in (*units.split(), "pallets")), "")


def _known(word: str) -> frozenset[str]:
    for ending in ("", "s", "es", "n", "en"):
        stem = word.removesuffix(ending)
        if stem in _MEANINGS and (stem == word or len(stem) > 2 or stem in ("kg", "lb", "id")):
            return _MEANINGS[stem]
    return frozenset()


def _meanings_of_word(word: str) -> frozenset[str]:
    if known := _known(word):
        return known
    for cut in range(1, len(word) - 1):
        start, end = word[:cut], word[cut:]
        if _known(start) and _known(end) and all(_is_part(part) for part in (start, end)):
            return _known(start) | _known(end)
    for cut in range(3, len(word) - 4):  # a compound's last part says what it is
        if known := _known(word[cut:]):
            return known | {UNKNOWN}
    return frozenset({UNKNOWN})


def _is_part(word: str) -> bool:
    return len(word) > 3 or word in _SHORT_PARTS or word in "xy"
