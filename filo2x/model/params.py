"""The parameters of the published algorithm."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from filo2x.model.errors import InstanceError
from filo2x.model.parsing import values

Preset: TypeAlias = Literal["fast", "paper"]


@dataclass(frozen=True, kw_only=True)
class Params:
    """The `paper` preset's parameters, with the paper's symbols and values."""

    neighbors: int = 1500  # n_nn: nearest customers kept for each vertex
    cache_size: int = 50  # C: capacity of the selective vertex cache
    savings_neighbors: int = 100  # n_cw: partners for each customer in the construction
    routemin_iterations: int = 1000  # Delta_RM: most route minimisation iterations
    coreopt_iterations: int = 100_000  # Delta_CO: the budget when no limit is given
    granular_neighbors: int = 25  # n_gs: move generators for each vertex
    gamma_base: float = 0.25  # the share of them that is always active
    gamma_delta: float = 0.5  # delta: scales the failures before gamma grows
    gamma_lambda: float = 2.0  # lambda: the factor by which gamma grows
    omega_base: int | None = None  # customers first removed by a shake; None is ceil(ln |V|)
    shaking_lower_bound: float = 0.375  # a rise in cost under this many mean arcs raises omega
    shaking_upper_bound: float = 0.85  # a rise over this many lowers it
    sa_initial_factor: float = 0.1  # T_0, over the mean cost between random vertices
    sa_final_factor: float = 0.01  # T_f over T_0
    tolerance: float = 0.01  # a move must gain more; scaled down for real costs

    def __post_init__(self) -> None:
        counts = ["neighbors", "cache_size", "savings_neighbors", "granular_neighbors"]
        counts += [] if self.omega_base is None else ["omega_base"]
        for name in counts:
            vars(self)[name] = values.whole(name, getattr(self, name), least=1)
        for name in ("routemin_iterations", "coreopt_iterations"):
            vars(self)[name] = values.whole(name, getattr(self, name))
        for name in ("gamma_base", "gamma_delta", "sa_initial_factor", "tolerance"):
            values.real(name, getattr(self, name))
        values.real("sa_final_factor", self.sa_final_factor, positive=True)
        if self.gamma_base > 1:
            raise InstanceError(f"gamma_base must be at most 1, not {self.gamma_base}")
        if values.real("gamma_lambda", self.gamma_lambda) < 1:
            raise InstanceError(f"gamma_lambda must be at least 1, not {self.gamma_lambda}")
        lower = values.real("shaking_lower_bound", self.shaking_lower_bound)
        if lower > values.real("shaking_upper_bound", self.shaking_upper_bound):
            raise InstanceError("shaking_lower_bound must not be above shaking_upper_bound")
