"""This module lists the columns that tables may have, for the matcher, the help and the template.

Each field of `Stop` and `Vehicle` has a column. With no row here, its heading is the field's name.
A row that has the field's name as its role gives the heading other words. Unless the row has a
parser, the field's type says how the cells are read. A column goes to the first row that takes it.
"""

from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import Any, get_args, get_origin, get_type_hints

from filo2x.input.tables import cells as c
from filo2x.input.tables import choices as ch
from filo2x.input.tables import times as t
from filo2x.input.tables.matching import Field
from filo2x.input.tables.vocabulary import normal
from filo2x.model.data.vehicle import Vehicle
from filo2x.model.problem.stops import Stop

# The fields that a step of the reader puts together from several columns, or from several tables.
_COMBINED = {
    Stop: "id location delivery pickup windows allowed_vehicles first last",
    Vehicle: "name capacity start end reload_depots shift breaks profile max_distance",
}
_AXIS = "place stop delivery address distance end"
_WHEN = "window time stop delivery date duration service appointment open"
_STAY = "time duration span stop delivery"
_GOODS = "load demand mass volume total order number stop"
_FLEET = "vehicle driver"
_ROUTE = f"{_FLEET} route shift total fixed"
_END = f"{_FLEET} place stop"
_WINDOW_ROLES = {"window", "opens", "closes", "appointment", "closed", "closed_start", "closed_end"}
TIME_ROLES = {*_WINDOW_ROLES, "service", "setup", "release"}


def _reader_for(record: type, name: str, hint: Any) -> dict[str, Any]:
    """Return `fits` and `parse` for the field `name` of `record`, whose type is `hint`."""
    types = {get_origin(part) or part for part in (hint, *get_args(hint))}
    readers = {
        bool: (ch.are_flags, partial(ch.flags, blank=getattr(record, name, False))),
        datetime: (t.are_times, t.moments),
        timedelta: (t.are_durations, t.durations),
        Collection: (bool, c.names),
        str: (bool, c.labels),
        float: (c.are_amounts, c.amounts),
        int: (c.are_amounts, c.limits),
    }
    kind = next((kind for kind in readers if kind in types), None)
    if kind is None or (kind is str and float in types):  # A number like "30/h" needs its unit.
        raise TypeError(f"{record.__name__}.{name} needs a row with a parser in {__name__}")
    return dict(zip(("fits", "parse"), readers[kind], strict=True))


def columns_for(record: type, *rows: Field) -> tuple[Field, ...]:
    """Return the `rows` with their `fills` and parsers, after a row for each field with none."""
    combined = _COMBINED.get(record, "").split()
    hints = {name: hint for name, hint in get_type_hints(record).items() if name not in combined}
    filled = {row.fills or row.role for row in rows}
    fields = [Field(n, "", "", "", f"see {record.__name__}", plain=(normal(n),)) for n in hints]
    fields = [*(field for field in fields if field.role not in filled), *rows]
    for at, field in enumerate(fields):
        if field.help and (name := field.fills or field.role) in hints:
            reader = {} if field.parse else _reader_for(record, name, hints[name])
            fields[at] = field._replace(fills=name, **reader)
    return tuple(fields)


def _axes(place: str, says: str, beside: str, help_: str) -> Iterator[Field]:
    """Yield a field for each coordinate of a place. In `says`, {0} stands for the axis."""
    for axis in ("lat", "lon", "x", "y"):
        heading = f"{place.title()} {axis}" if axis in ("lat", "lon") else ""
        yield Field(f"{place}_{axis}", heading, says.format(axis), beside, help_)


# fmt: off
STOPS = columns_for(
    Stop,
    *_axes("pickup", "pickup+{0} origin+{0}", _AXIS, "where a shipment starts"),
    Field("coordinates", "", "lat+lon x+y place stop", f"{_AXIS} lat lon x y",
          "both in one cell, or POINT (lon lat)", c.are_pairs, is_lenient=True),
    Field("lat", "Lat", "lat lat+depot", f"{_AXIS} x y", "51.5, 51.5° N or 51°30'N", c.anything,
          plain=("lat latitude",), is_lenient=True),
    Field("lon", "Lon", "lon lon+depot", f"{_AXIS} x y", "the same", c.anything,
          plain=("lon lng long longitude",), is_lenient=True),
    Field("x", "", "x x+depot", _AXIS, "on a plane", c.anything,
          plain=("x xcoord xcoordinate coordx easting",), is_lenient=True),
    Field("y", "", "y y+depot", _AXIS, "the same", c.anything,
          plain=("y ycoord ycoordinate coordy northing",), is_lenient=True),
    Field("date", "Date", "date", "delivery stop service route", "a day or a weekday", t.are_days),
    Field("date", "", "date+closes", "delivery", "", t.are_dates),
    Field("pickup_window", "Pickup window", "pickup+window pickup+time", _WHEN, "of a shipment",
          t.are_ranges),
    Field("pickup_opens", "", "pickup+opens", _WHEN, "its start", t.are_moments),
    Field("pickup_closes", "", "pickup+closes", _WHEN, "its end", t.are_moments),
    Field("pickup_service", "Pickup service (min)", "pickup+service pickup+span", _STAY,
          "its duration", t.are_durations, t.durations),
    Field("closed", "", "closed break not+delivery", f"{_WHEN} break number",
          "hours when it cannot be served", t.are_ranges),
    Field("closed_start", "", "closed+opens break+opens", "time break", "their start", t.are_times),
    Field("closed_end", "", "closed+closes break+closes", "time break", "their end", t.are_times),
    Field("window", "Window", "window+delivery window opens+closes appointment time opens",
          f"{_WHEN} opens shift", "08:00-12:00, before 10:00, AM; or several", t.are_ranges,
          is_lenient=True),
    Field("appointment", "", "appointment", _WHEN, "the time at which service starts", t.are_times),
    Field("opens", "", "opens+delivery opens", _WHEN, "the earliest start of service",
          t.are_moments, unless="vehicle"),
    Field("opens", "", "opens", _WHEN, "", t.are_times, is_lenient=True),
    Field("closes", "", "closes+delivery closes", f"{_WHEN} start", "the latest", t.are_moments,
          unless="ship+end"),
    Field("closes", "", "closes", _WHEN, "", t.are_times, is_lenient=True),
    Field("release", "Release time", "release", "time order opens load", "when it can be loaded"),
    Field("setup", "", "setup", _STAY, "spent once for stops at one place"),
    Field("service", "Service (min)", "service span+time span stop+time stop+duration duration",
          _STAY, "15, 1:30 or 1h 30min; at a depot, the time to load"),
    Field("service", "", "service+time service+duration", _STAY, "", t.are_durations,
          is_lenient=True),
    Field("unit", "", "unit", _GOODS, "the unit of the row's load", c.are_units, is_lenient=True),
    Field("collects", "", "pickup", "order stop", "yes, if its load is collected", ch.are_flags),
    Field("pickup", "Pickup (kg)", "pickup", _GOODS, "a load that goes back to the depot",
          c.are_amounts),
    Field("demand", "Weight (kg)", "demand load", f"{_GOODS} delivery", "a load that is delivered",
          c.anything, plain=("demand demands", "quantity qty load weight volume units"),
          is_lenient=True, unless="each+mass each+volume"),
    Field("depot", "", "depot", "", "yes or no", ch.are_flags, plain=("depot isdepot",)),
    Field("type", "Type", "type", "stop order delivery key", "depot, delivery or collection",
          plain=("", "type kind role"), is_lenient=True),
    Field("from_depot", "", "depot", "key name origin assigned", "the depot that serves it"),
    Field("vehicle", "Vehicle", "vehicle driver assigned", f"{_FLEET} assigned key name type end",
          "the vehicles, drivers or types that may serve it"),
    Field("position", "Position", "sequence", "assigned route", "first or last", c.are_ends),
    Field("skills", "Skills", "skill", f"{_FLEET} stop", "what its vehicle needs", is_lenient=True),
    Field("priority", "Priority", "priority", "order stop delivery",
          "where not all fits, the higher are served first", bool, c.priorities),
    Field("prize", "Prize", "prize", "money", "the cost of leaving it out, if it may be left out",
          is_lenient=True),
    Field("rank", "", "", "", "a priority of which 1 is served first", bool, c.ranks, "priority"),
    Field("late_cost", "", "late+money", "duration window", "for each hour after its window",
          c.are_amounts, c.hourly),
    Field("max_lateness", "", "limit+late", _STAY, "with a late cost"),
    Field("together", "", "", "", "stops with one value share a vehicle", plain=("together",)),
    Field("apart", "", "", "", "stops with different values share no trip", plain=("apart",)),
    Field("split", "", "", "", "yes, if routes may share it", ch.are_flags,
          partial(ch.flags, blank=None),
          plain=("split splittable maysplit cansplit allowsplit splitallowed splitdelivery",)),
    Field("min_part", "", "", "", "the fewest units that a part of it may have", c.are_amounts,
          c.least_parts, plain=("minpart minimumpart leastpart smallestpart minsplit",)),
    Field("status", "Status", "status done failed cancelled", "order stop delivery",
          "open, done, failed or cancelled", bool, ch.stop_statuses, unless="address"),
    Field("status", "", "status", "address order delivery", "", ch.may_be_statuses),
    Field("id", "Id", "key+stop name stop key order", "key name stop order delivery place origin",
          "tells the rows apart", c.anything,
          plain=("id stopid customerid nodeid locationid orderid", "name stopname customername",
                 "stop customer node location label")),
    Field("id", "", "key", "name stop order", "", is_lenient=True),
)

VEHICLES = columns_for(
    Vehicle,
    *_axes("start", "origin+{0} depot+{0} {0}", _END, "where it starts"),
    *_axes("end", "end+{0}", _END, "where it ends"),
    Field("drivers_hours", "", "", "", "eu, us, or like 45min after 4.5h, split 15min, 9h a day",
          c.are_driving_rules, c.driving_rules,
          plain=("drivershours driverhours drivinghours drivinghoursrule hoursofservice hos",)),
    Field("unload", "", "", "", "the tips where it unloads; it then ends empty",
          plain=("unloadat unloadsat unloadingat unloaddepot unloadsite tip tips tipat landfill",)),
    Field("end_empty", "", "", "", "yes, to unload at a tip or a reload depot before it ends",
          plain=("endempty endsempty returnempty returnsempty finishempty",)),
    Field("mode", "", "", "", "on a map: car, bicycle, foot, truck, or truck 7.5t 3.2m",
          plain=("mode", "travelmode", "transportmode", "profile", "routingprofile", "profil")),
    Field("gross_weight", "", "", "", "on a map, for the roads' limits; in tonnes by default",
          plain=("gvw", "gvm", "gvwr", "grossvehicleweight", "gesamtgewicht", "zgg", "ptac")),
    Field("height", "", "", "", "the same; in metres by default",
          plain=("height", "vehicleheight", "maxheight", "höhe", "hauteur", "altura", "hoogte")),
    Field("speed", "", "speed", f"{_FLEET} distance duration driving limit", "40km/h or 25mph"),
    Field("date", "", "date", f"{_FLEET} shift", "the day on which it works", t.are_days),
    Field("break", "Break", "break", "window time", "when it may be taken", t.are_ranges),
    Field("break_start", "", "break+opens", "window time", "their start", t.are_moments),
    Field("break_end", "", "break+closes", "window time", "their end", t.are_moments),
    Field("break_duration", "Break (min)", "break", _STAY, "by default, all of those hours",
          t.are_durations, t.durations),
    Field("overtime_cost", "", "overtime+money", "duration", "for each hour", c.are_amounts,
          c.hourly, "cost_per_overtime"),
    Field("overtime_after", "", "overtime+opens", "duration", "a duration", t.are_durations,
          t.hours),
    Field("cost_per_distance", "Cost per km", "money+distance", f"{_FLEET} driving", "or per mile",
          c.are_costs, c.per_distance, is_lenient=True),
    Field("driving_cost", "", "money+driving+duration", "time", "for each hour of driving",
          c.are_costs, c.hourly, "cost_per_driving_time"),
    Field("service_cost", "", "money+service+duration", "time", "for each hour at stops",
          c.are_costs, c.hourly, "cost_per_service_time"),
    Field("cost_per_hour", "Cost per hour", "money+duration", f"{_FLEET} shift time",
          "of the whole route", c.are_costs, c.hourly, "cost_per_duration"),
    Field("fixed_cost", "Fixed cost", "fixed+money fixed", f"{_ROUTE} money", "of using one",
          c.are_costs, c.amounts, is_lenient=True),
    Field("fixed_cost", "", "money", _ROUTE, "", c.are_costs),
    Field("shift", "Shift", "shift window opens+closes time count", f"{_FLEET} shift window time",
          "08:00-16:00", t.are_ranges, is_lenient=True),
    Field("shift_start", "", "opens+shift opens+time opens+window",
          f"{_FLEET} shift window time count", "its start", t.are_moments),
    Field("shift_end", "", "closes+shift closes+time closes+window",
          f"{_FLEET} shift window time count return", "its end", t.are_moments),
    Field("shift_start", "", "opens", f"{_FLEET} count", "", t.are_times, is_lenient=True),
    Field("shift_end", "", "closes", f"{_FLEET} count return", "", t.are_times, is_lenient=True),
    Field("max_driving", "Max driving (h)", "limit+driving+time limit+driving+duration",
          f"{_ROUTE} {_STAY}", "a duration", t.are_durations, t.hours, "max_driving_time"),
    Field("max_distance", "Max km", "limit+distance range limit+route+span",
          f"{_ROUTE} limit distance driving", "or miles", c.are_amounts, c.distances,
          "max_route_length"),
    Field("max_duration", "Max hours",
          "limit+duration limit+time limit+span shift+span shift+duration",
          f"{_ROUTE} limit time duration span", "of the whole route", t.are_durations, t.hours,
          "max_route_duration", is_lenient=True),
    Field("max_stops", "Max stops", "limit+stop limit+order limit+delivery",
          f"{_ROUTE} number count", "on its route"),
    Field("trips", "Max trips", "limit+trip", f"{_ROUTE} number", "it reloads at its start",
          c.are_amounts, c.reloads, "max_reloads"),
    Field("count", "Count", "count number+vehicle+plural", "vehicle number count",
          "how many; empty for no limit", c.are_counts, c.limits),
    Field("count", "", "number", "", "", c.are_counts),
    Field("capacity", "Capacity (kg)", "capacity load", f"{_FLEET} load mass volume limit number",
          "one column for each load", c.anything, is_lenient=True),
    Field("name", "Vehicle", "vehicle+name name vehicle key", "vehicle name key", "its name"),
    Field("driver", "Driver", "driver", "name key", "the same"),
    Field("returns", "", "return", "depot end origin", "no, for an open route", ch.are_flags),
    Field("open_start", "", "open+origin", "", "yes, to start at its first stop"),
    Field("reload", "", "reload", f"{_END} depot key name", "the depots where it reloads"),
    Field("end", "", "end return", f"{_END} depot key name", "a stop's id; empty for an open route",
          c.anything, is_lenient=True),
    Field("start", "Depot", "depot origin", f"{_END} depot origin key name", "a stop's id",
          is_lenient=True),
    Field("skills", "Skills", "skill", _FLEET, "names, parted by commas", is_lenient=True),
    Field("status", "Status", "status count", f"{_FLEET} service",
          "available, out of service or frozen", bool, ch.vehicle_statuses),
    Field("status", "", "service", "delivery", "", ch.are_flags),
    Field("type", "", "type", "vehicle name", "that a stop may ask for"),
)
# fmt: on
