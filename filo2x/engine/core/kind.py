"""A kind of vehicle, in a form that compiled code reads directly."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.core.packed import NEVER, PackedKind


@final
class Kind:
    def __init__(self, packed: PackedKind) -> None:
        self.count: i64 = packed.count
        self.start: i64 = packed.start
        self.end: i64 = packed.end
        self.ballast: i64 = packed.ballast
        self.more_capacity = vec[i64](packed.more_capacity)
        self.skills: i64 = packed.skills
        self.length_limit: i64 = packed.length_limit
        self.duration_limit: i64 = packed.duration_limit
        self.opens: i64 = packed.opens
        self.closes: i64 = packed.closes
        self.fixed: i64 = packed.fixed
        self.rate = packed.rate
        self.time_rate = packed.time_rate

    def price(self, distance: i64, duration: i64) -> i64:
        """Of so much driving and time, without the fixed cost."""
        if self.rate == 1.0 and self.time_rate == 0.0:
            return distance
        return i64(int(self.rate * float(distance) + self.time_rate * float(duration) + 0.5))

    def reach(self, price: i64) -> i64:
        """Driving this far costs at least so much."""
        if self.rate == 1.0:
            return price
        return i64(int(min(float(price) / self.rate, 1e18))) + 1 if self.rate > 0.0 else i64(NEVER)
