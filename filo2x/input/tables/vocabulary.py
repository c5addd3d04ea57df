"""This module says what the words of headings and cells mean, in seven languages.

A heading is taken apart into words, and a long word into the known ones that start and end it, so
`demand_pallets`, `StopId` and `Liefergewicht` need no entries of their own. A unit means its
quantity.
"""

import functools
import re
import unicodedata

from filo2x.model.parsing.units import LOADS, Quantity, Unit, unit_named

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
    "load": "quantity qty load payload unit menge anzahl ladung nutzlast zuladung stuck stueck "
    "quantite qte charge cantidad cant carga unidade unidad quantita qta carico portata "
    "hoeveelheid aantal lading laadvermogen stuk quantidade qtd qtde pcs piece item kolli bulto "
    "colli",
    "mass": "weight wt mass gewicht masse poids peso massa",
    "volume": "volume vol cube volumen inhoud",
    "key": "id identifier no nr num number code ref reference key nummer kennung numero n codigo "
    "cod codice index identifiant identificador plate reg registration kennzeichen "
    "immatriculation matricula targa kenteken placa",
    "name": "name label bezeichnung nom nombre nome naam libelle",
    "stop": "stop customer cust node location client site store shop account company consignee "
    "recipient patient visit call task kunde firma filiale standort empfanger stopp haltestelle "
    "arret magasin lieu cliente parada tienda fermata negozio klant locatie winkel paragem loja",
    "order": "order fulfillment shipment job consignment auftrag auftrags bestellung bestell "
    "sendung commande pedido orden ordine bestelling opdracht zending encomenda",
    "address": "address street zip postcode postal post city town house adresse strasse plz ort "
    "haus ville direccion ciudad indirizzo citta adres straat plaats huis morada endereco "
    "state estado stato",
    "phone": "phone tel telephone mobile fax telefon handy telefono telefoon telefone",
    "note": "note comment remark description instruction detail notiz bemerkung hinweis remarque "
    "commentaire nota observacion opmerking",
    "type": "type kind role category class action direction typ art rolle tipo soort categorie "
    "categoria",
    "depot": "depot warehouse hub dc yard base lager zentrale betriebshof entrepot almacen "
    "deposito bodega magazzino magazijn armazem",
    "delivery": "delivery deliver drop dropoff off out ship shipping complete destination dest "
    "outbound lieferung liefer anlieferung zustellung livraison entrega consegna levering lever "
    "bezorging",
    "pickup": "pickup pick pu collection collect backhaul return empty empties back abholung abhol "
    "retoure retour leergut rucknahme collecte enlevement ramassage reprise recogida devolucion "
    "inbound ritiro reso ophalen ophaal afhaal afhalen recolha coleta",
    "window": "window tw slot timeslot hour zeitfenster fenster offnungszeit oeffnungszeit creneau "
    "horaire fenetre plage ventana franja horario horaria finestra fascia orario oraria orari "
    "tijdvenster venster tijdvak openingstijd janela",
    "appointment": "appointment appt termin rdv rendez cita appuntamento afspraak",
    "opens": "earliest early ready open opening start begin from after von ab fruhestens fruheste "
    "beginn debut ouverture desde inicio apertura dalle inizio van vanaf vroegste abertura",
    "closes": "latest late due deadline cutoff close closing end finish to until till before by "
    "bis spatestens spateste ende fin fermeture avant hasta cierre alle entro fine chiusura tot "
    "einde eind uiterlijk laatste ate fim fecho",
    "open": "open opening geoffnet ouvert ouverture abierto apertura aperto geopend aberto",
    "start": "start begin beginn debut inicio inizio",
    "ship": "ship sold bill",
    "late": "late lateness delay verspatung retard retraso ritardo",
    "reload": "reload nachladen rechargement recarga",
    "not": "not never nicht kein keine pas non niet geen nao",
    "each": "unit each item piece stuck stueck einzel unitaire unitario",
    "unit": "unit uom einheit unite unidad unita eenheid unidade",
    "closed": "closed shut unavailable geschlossen ferme cerrado chiuso gesloten fechado",
    "break": "break lunch rest pause mittag mittags dejeuner descanso pausa pranzo pauze almoco",
    "time": "time eta arrival arrive zeit uhrzeit ankunft heure temps hora tiempo ora tempo "
    "tijd uur",
    "date": "date day weekday week datum tag wochentag jour fecha dia data giorno dag",
    "record": "created placed updated modified actual last previous invoice paid purchase credit "
    "payment financial timestamp since birth odometer erstellt cree creado creato",
    "service": "service svc dwell unload unloading loading handling standzeit entlade aufenthalt "
    "dechargement servicio descarga servizio sosta scarico lostijd servico atendimento",
    "span": "duration length dauer duree duracion durata duur duracao",
    "setup": "setup parking rust",
    "release": "release released available bereit disponible",
    "priority": "priority prio prioritat priorite prioridad priorita prioriteit prioridade",
    "status": "status state stage statut etat estado stato active aktiv actif activo attivo "
    "actief ativo",
    "done": "done delivered completed collected visited erledigt geliefert zugestellt livre "
    "entregado consegnato geleverd entregue",
    "failed": "failed missed refused fehlgeschlagen echec fallido fallito mislukt",
    "cancelled": "cancelled canceled refunded void storniert annule cancelado anulado annullato "
    "geannuleerd",
    "on hold": "cancel cancellation deleted archived removed sperre storno geloscht",
    "vehicle": "vehicle truck van lorry fleet fahrzeug lkw flotte fuhrpark vehicule camion "
    "vehiculo flota veicolo flotta voertuig wagenpark vloot veiculo frota",
    "driver": "driver courier technician engineer carer employee fahrer techniker mitarbeiter "
    "chauffeur technicien conductor tecnico autista medewerker monteur motorista",
    "assigned": "assigned allowed pinned pin fixed zugewiesen affecte asignado assegnato",
    "limit": "max maximum most limit maximal maximale maximo maxima massimo",
    "capacity": "capacity cap payload kapazitat kapazitaet nutzlast zuladung capacite capacidad "
    "capacita portata capaciteit laadvermogen capacidade",
    "money": "cost kosten cout coste costo custo",
    "worth": "price rate wage value revenue cash fee discount lohn preis wert prix precio valor "
    "prezzo prijs preco",
    "origin": "origin from start source src orig home von quelle origine de depart origen desde da "
    "van origem",
    "end": "destination to end finish target dest dst nach ziel ende vers arrivee fin destino "
    "hasta a destinazione naar bestemming para",
    "return": "return roundtrip ruckkehr retour regreso ritorno terug",
    "distance": "distance dist range mileage entfernung distanz strecke reichweite autonomie "
    "distancia distanza afstand",
    "range": "range reichweite autonomie autonomia",
    "total": "total totale totaal grand grandtotal subtotal sum summe gesamt gesamtsumme somme "
    "suma somma som soma",
    "filler": "of the at in on up is for per pro par por je de du des der del della di do dos het "
    "net gross netto brutto liquido bruto est estimated expected requested preferred required "
    "hh mm hhmm local utc scheduled avg average",
    "prize": "prize",
    "skill": "skill require required requirement need equipment feature capability ausstattung "
    "qualification fahigkeit competence habilidad competenza vaardigheid competencia",
    "count": "count available amount quantity qty anzahl nombre cantidad aantal quantidade "
    "availability verfugbar disponible disponibile beschikbaar disponivel",
    "number": "number no num numero",
    "fixed": "fixed fix fixe fijo fisso vast vaste fixo daily day",
    "shift": "shift work working duty schicht arbeits poste travail turno jornada dienst",
    "driving": "driving drive travel fahr lenk conduite conduccion guida rij",
    "overtime": "overtime uberstunden",
    "speed": "speed kmh kph mph geschwindigkeit vitesse velocidad velocita snelheid velocidade",
    "route": "route tour tournee ruta giro rit rota",
    "trip": "trip fahrt voyage viaje viaggi",
    "sequence": "order sequence seq position reihenfolge ordre orden ordine volgorde ordem",
}
_KINDS = {"mass": "load", "volume": "load", "worth": "money"}  # meanings that imply a wider one
# The texts that a whole cell may hold, as `spelling` gives them.
_CELLS = {
    "yes": "1 t true yes y x depot ja j oui si sim wahr vrai verdadero vero waar verdadeiro ✓",
    "no": "0 f false no n customer nein non nee nao falsch faux falso onwaar -",
    "done": "complete finished fulfilled fait termine completado completato voltooid concluido",
    "pending": "open new pending planned unplanned scheduled unscheduled confirmed booked ready "
    "processing todo assigned unassigned released approved accepted picked packed loaded paid "
    "unfulfilled tobedelivered notdelivered notdone notstarted outfordelivery readyfordelivery "
    "readytoship offen neu geplant bestatigt freigegeben ouvert nouveau alivrer afaire planifie "
    "confirme pendiente nuevo abierto confirmado aperto nuovo daconsegnare confermato nieuw "
    "gepland bevestigd pendente novo aberto",
    "on hold": "onhold hold held blocked postponed gesperrt bloque bloqueado sospeso",
    "in use": "available active inservice working onduty operational ready verfugbar aktiv "
    "einsatzbereit disponible actif enservice activo disponibile attivo beschikbaar actief "
    "disponivel ativo",
    "out of service": "outofservice broken brokendown breakdown unavailable notavailable inactive "
    "exclude skip ignore notworking offsick onholiday onvacation inworkshop "
    "off offduty dayoff offroad sick holiday vacation leave onleave absent workshop maintenance "
    "inmaintenance repair inrepair underrepair sold retired defekt ausserbetrieb werkstatt krank "
    "urlaub enpanne horsservice indisponible conge averiado vacaciones guasto ferie kapot ziek",
    "frozen": "frozen locked",
    "tip": "tip landfill dump disposal disposalsite transferstation deponie decharge vertedero "
    "discarica stortplaats aterro",
    "chosen": "include use plan today heute aujourdhui hoy oggi vandaag hoje",
    "delivery": "d",
    "pickup": "p",
    "stop": "t",
    "low": "l low niedrig basse baja bassa laag",
    "medium": "m medium normal standard mittel media",
    "high": "h high hoch haute alta hoog",
    "critical": "c critical urgent dringend urgente",
}


def _by_word(table: dict[str, str]) -> dict[str, frozenset[str]]:
    """Return the meanings of each word, from a table of the words that have each meaning."""
    found: dict[str, frozenset[str]] = {}
    for meaning, words in table.items():
        for word in words.split():
            found[word] = found.get(word, frozenset()) | {meaning, _KINDS.get(meaning, meaning)}
    return found


_MEANINGS, _CELL_MEANINGS = _by_word(_WORDS), _by_word(_CELLS)
# The words of up to three letters that may be a part of a longer word.
_SHORT_PARTS = re.compile("[xy]|id|nr|no|kg|lat|lon|lng|qty|tw|min|max|fix|tag")
_LONGEST_HEADING = 200
_BRACKETS = re.compile(r"[(\[]([^()\[\]]{1,20})[)\]]")
UNKNOWN = frozenset({"?"})
STATUS_MEANINGS = {"pending", "done", "failed", "cancelled", "on hold", "in use", "out of service"}


def normal(name: str) -> str:
    """Return a name without case, spacing, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name[:_LONGEST_HEADING].casefold())


def words_of(text: str) -> list[str]:
    """Return a text's words in lower case, without accents or numbers. StopId is two words."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:_LONGEST_HEADING])
    text = _without_accents(re.sub(r"#(?! ?\d)", " no ", text))
    return re.findall(r"(?:[cd]?m|ft)3|[^\W\d_]+", text)


def _without_accents(text: str) -> str:
    """Return a text in lower case, and without accents."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def spelling(text: str) -> str:
    """Return only a text's letters and digits, in lower case; or the text itself if it has none."""
    return re.sub(r"[\W_]", "", _without_accents(text[:_LONGEST_HEADING])) or text


@functools.lru_cache(4096)
def cell_meanings(text: str) -> frozenset[str]:
    """Return what a cell may mean as a whole, so that "To be delivered" does not mean "done"."""
    return _CELL_MEANINGS.get(spelling(text), frozenset()) | _known(spelling(text))


def status_meanings(heading: str) -> frozenset[str]:
    """Return the statuses that a heading or its words name, as in "On holiday" or "Skip"."""
    found = frozenset[str]().union(*map(cell_meanings, [heading, *words_of(heading)]))
    found |= {"on hold"} if meanings(heading) >= {"not", "delivery"} else meanings(heading)
    found -= {"pending"} if "record" in meanings(heading) else set()  # as "Paid" is
    return found & {*STATUS_MEANINGS, "chosen"}


@functools.lru_cache(4096)
def senses(heading: str) -> tuple[frozenset[str], ...]:
    """Return what each word of a heading may mean. An unknown one in brackets is left out.

    "Not before" means "after", the "to" of "To deliver" is no end, and "Lat (S)" has no seconds.
    """
    heading = re.sub(r"(?i)(?<=lat)(itude)? ?\(?°?s\b", "", heading)
    heading = re.sub(r"(?i)\bto (?=(deliver|collect|pick|load|unload|drop|return)\b)", "", heading)
    remarks = {word for remark in _BRACKETS.findall(heading) for word in words_of(remark)}
    parts = ((word, part) for word in words_of(heading) for part in _parts(word))
    found = [part for word, part in parts if part != UNKNOWN or word not in remarks]
    ends = frozenset({"opens", "closes"})
    if any("not" in each for each in found) and any(each & ends for each in found):
        return tuple(ends - each if each & ends else each for each in found if "not" not in each)
    return tuple(found)


def meanings(heading: str) -> frozenset[str]:
    """Return all that the words of a heading may mean, parts of long words included."""
    return frozenset().union(*senses(heading))


def whole_meanings(text: str) -> frozenset[str]:
    """Return all that the whole words of a text may mean, so that Hubert is no hub."""
    return frozenset().union(*map(_known, words_of(text)))


def unit_in(heading: str, *quantities: Quantity) -> Unit | None:
    """Return the unit of one of these quantities that a heading gives, in brackets if it can."""
    words = [word for text in (*_BRACKETS.findall(heading), heading) for word in words_of(text)]
    return next(filter(None, (unit_named(word, *quantities) for word in words)), None)


def unit_text(heading: str, *quantities: Quantity) -> str:
    """Return a unit as it is shown: what stands in brackets, or else the name of a known one."""
    bracketed, unit = _BRACKETS.search(heading[:_LONGEST_HEADING]), unit_in(heading, *quantities)
    return bracketed[1].strip() if bracketed else unit.name if unit else ""


def _known(word: str) -> frozenset[str]:
    """Return the meanings of a word, of its singular or of the unit that it names; or none."""
    found = frozenset[str]()
    stems = (word.removesuffix(ending) for ending in ("", "s", "es", "n", "en", "e"))
    for stem in (*stems, re.sub("ies$", "y", word)):
        if stem in _MEANINGS and (stem == word or len(stem) > 2 or stem == "id"):
            found = _MEANINGS[stem] | ({"plural"} if stem != word else set())
            break
    if unit := unit_named(word):
        found |= {"load", unit.quantity} - {"count"} if unit.quantity in LOADS else {unit.quantity}
    return found | {"duration"} if word == "m" else found


def _parts(word: str) -> list[frozenset[str]]:
    """Return the meanings of a word, or else of each of the two words that it is made of."""
    if known := _known(word):
        return [known]
    for cut in range(1, len(word) - 1):
        halves = word[:cut], word[cut:]
        if all(_known(h) and (len(h) > 3 or _SHORT_PARTS.fullmatch(h)) for h in halves):
            return list(map(_known, halves))
    for cut in range(3, len(word) - 4):  # a compound's last part says what it is
        if known := _known(word[cut:]):
            return [UNKNOWN, known]
    return [UNKNOWN]
