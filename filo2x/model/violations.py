"""This module names the rules that a plan can break, and the reasons why it leaves a stop out."""

from dataclasses import dataclass
from enum import StrEnum


class ViolationKind(StrEnum):
    """A `ViolationKind` says which rule a `Violation` breaks, and so what its `amount` measures.

    Attributes:
        MISSING_STOP: A required stop is not visited, and none of its alternatives is.
        PARTLY_SERVED: This part of an optional order is left out, though another is served.
        ALTERNATIVES: Several alternatives are visited. The amount is the number too many.
        FLEET_SIZE: There are more routes than vehicles. The amount is the number too many.
        SKILLS: The vehicle lacks a skill that the stop needs.
        VEHICLE_NOT_ALLOWED: The stop does not allow the vehicle.
        SHIPMENT: A shipment's ends are not on one route, with the pickup first.
        CAPACITY: The vehicle carries too much. The amount is the excess of one kind of load.
        RELOAD: The vehicle reloads where it may not, or too often by the amount.
        GOODS: The vehicle has left without the stop's goods, or they are aboard another vehicle.
        STATUS: The stop is cancelled.
        NO_ROAD: There is no road to the stop from the place before it.
        FIRST_OR_LAST: A stop that must be the first or the last of its route is not.
        PRECEDENCE: Stops that a precedence links are out of order, or on different routes.
        TOGETHER: Stops that belong together are on different routes, or in different calls.
        APART: The stop's goods share a trip with goods that they must be kept apart from.
        BACKHAUL: A pickup comes before a delivery, or on a trip that has none.
        MAX_ROUTE_LENGTH: The route is too long by the amount.
        MAX_DISTANCE: The route's distance is too high by the amount.
        MAX_DRIVING_TIME: The route's driving time is too long by the amount.
        MAX_STOPS: The route has too many stops by the amount.
        MAX_ROUTE_DURATION: The route takes too long by the amount.
        MAX_RIDE_TIME: The ride of the shipment that ends at the stop is too long by the amount.
        TIME_WINDOW: The service at the stop starts too late by the amount.
        DEPOT_HOURS: The route starts or reloads at a depot that closed the amount earlier.
        SHIFT: The route ends too late by the amount, for its shift or its end depot's hours.
        BREAK: A break starts too late by the amount; or, with no amount, too much is aboard.
        DRIVERS_HOURS: The driver goes without a break for too long by the amount.
    """

    MISSING_STOP = "missing_stop"
    PARTLY_SERVED = "partly_served"
    ALTERNATIVES = "alternatives"
    FLEET_SIZE = "fleet_size"
    SKILLS = "skills"
    VEHICLE_NOT_ALLOWED = "vehicle_not_allowed"
    SHIPMENT = "shipment"
    CAPACITY = "capacity"
    RELOAD = "reload"
    GOODS = "goods"
    STATUS = "status"
    NO_ROAD = "no_road"
    FIRST_OR_LAST = "first_or_last"
    PRECEDENCE = "precedence"
    TOGETHER = "together"
    APART = "apart"
    BACKHAUL = "backhaul"
    MAX_ROUTE_LENGTH = "max_route_length"
    MAX_DISTANCE = "max_distance"
    MAX_DRIVING_TIME = "max_driving_time"
    MAX_STOPS = "max_stops"
    MAX_ROUTE_DURATION = "max_route_duration"
    MAX_RIDE_TIME = "max_ride_time"
    TIME_WINDOW = "time_window"
    DEPOT_HOURS = "depot_hours"
    SHIFT = "shift"
    BREAK = "break"
    DRIVERS_HOURS = "drivers_hours"


@dataclass(frozen=True, kw_only=True)
class Violation:
    """A `Violation` is one way in which a plan breaks a rule.

    Attributes:
        kind: The rule that is broken.
        route: The number of the route; None if the plan as a whole breaks the rule.
        vehicle: The `Route.vehicle_name` of the vehicle that breaks it; None if no single one does.
        stop: The id of the stop or the depot where it happens; None if it has no single place.
        amount: By how much a limit is passed, as `ViolationKind` describes; None if the rule sets
            no limit. A time is in minutes, or in the instance's own unit.
        message: What is wrong, in words.
    """

    kind: ViolationKind
    route: int | None
    vehicle: str | None
    stop: str | int | None
    amount: float | None
    message: str


class UnservedReason(StrEnum):
    """An `UnservedReason` says what keeps a stop from the vehicle that comes closest to serving it.

    Attributes:
        STATUS: The stop has a status, such as "cancelled", so it is not to be planned.
        ALTERNATIVE_SERVED: One of its alternatives is served.
        PRIZE: Its prize does not pay for the visit.
        NO_VEHICLE: The vehicles that could serve it are in use, or out of service.
        SKILLS: No vehicle has the skills that it needs.
        VEHICLE_NOT_ALLOWED: It allows no vehicle that could serve it.
        CAPACITY: Its load does not fit.
        NO_ROAD: No road leads to it and on to a depot.
        FIRST_OR_LAST: It must be first or last, and the routes have such a stop already.
        APART: Its goods must be kept apart from those that the routes carry.
        ROUTE_LIMIT: It would pass a limit on a route's length, distance, driving time or stops.
        TIME: It would break a time window, a shift, or a limit on a route's duration or a ride.
        NOT_PLACED: No quick test rules it out, but the search or the plan's author left it out.
    """

    STATUS = "status"
    ALTERNATIVE_SERVED = "alternative_served"
    PRIZE = "prize"
    NO_VEHICLE = "no_vehicle"
    SKILLS = "skills"
    VEHICLE_NOT_ALLOWED = "vehicle_not_allowed"
    CAPACITY = "capacity"
    NO_ROAD = "no_road"
    FIRST_OR_LAST = "first_or_last"
    APART = "apart"
    ROUTE_LIMIT = "route_limit"
    TIME = "time"
    NOT_PLACED = "not_placed"
