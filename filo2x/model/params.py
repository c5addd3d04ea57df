"""This module holds the parameters of the published FILO2 algorithm."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from filo2x.model.errors import InstanceError
from filo2x.model.parsing import values

Preset: TypeAlias = Literal["fast", "paper"]


@dataclass(frozen=True, kw_only=True)
class Params:
    """`Params` holds the parameters of the `paper` preset, for `solve(params=...)`.

    The defaults are the published values, and the paper's symbols are in brackets. Each iteration
    removes and reinserts some customers ("shaking"), runs a local search, and accepts or rejects
    the result by simulated annealing. A move generator is an arc that the local search tries to
    bring into the solution.

    Attributes:
        neighbors: The number of nearest customers that are stored for each vertex (n_nn).
        cache_size: The number of recently changed vertices that the selective vertex cache holds
            (C). The local search looks only around those.
        savings_neighbors: The number of neighbours of each customer for which the Clarke and
            Wright construction computes a saving (n_cw).
        routemin_iterations: The most iterations of route minimisation (Delta_RM).
        coreopt_iterations: The number of iterations of core optimisation (Delta_CO). The default
            applies only if `solve` is given no limit. Any other number means what `iterations`
            does, so `solve` refuses two that differ.
        granular_neighbors: The number of neighbours of each vertex that give move generators
            (n_gs).
        gamma_base: The share of a vertex's move generators that is always active, from 0 to 1.
            The share that is active at a given time is called gamma.
        gamma_delta: A factor on the number of iterations with no improvement after which a
            vertex's gamma grows (delta).
        gamma_lambda: The factor by which gamma then grows, at least 1 (lambda).
        omega_base: The first value of omega, the number of customers that a shaking removes. None
            means the natural logarithm of the number of vertices, rounded up.
        shaking_lower_bound: Omega rises if an iteration raises the cost by less than this many
            times the mean cost of an arc in the solution.
        shaking_upper_bound: Omega falls if an iteration raises the cost by more than this many
            times the mean cost of an arc in the solution.
        sa_initial_factor: The initial temperature (T_0), as a share of the mean cost between two
            random vertices.
        sa_final_factor: The final temperature (T_f), as a share of the initial temperature.
        tolerance: The gain in cost that a move must exceed to count as an improvement. It is
            scaled down if the costs are not whole numbers.
    """

    neighbors: int = 1500
    cache_size: int = 50
    savings_neighbors: int = 100
    routemin_iterations: int = 1000
    coreopt_iterations: int = 100_000
    granular_neighbors: int = 25
    gamma_base: float = 0.25
    gamma_delta: float = 0.5
    gamma_lambda: float = 2.0
    omega_base: int | None = None
    shaking_lower_bound: float = 0.375
    shaking_upper_bound: float = 0.85
    sa_initial_factor: float = 0.1
    sa_final_factor: float = 0.01
    tolerance: float = 0.01

    def __post_init__(self) -> None:
        counts = ["neighbors", "cache_size", "savings_neighbors", "granular_neighbors"]
        if self.omega_base is not None:
            counts.append("omega_base")
        for name in counts:
            vars(self)[name] = values.checked_int(name, getattr(self, name), minimum=1)
        for name in ("routemin_iterations", "coreopt_iterations"):
            vars(self)[name] = values.checked_int(name, getattr(self, name))
        for name in ("gamma_base", "gamma_delta", "sa_initial_factor", "tolerance"):
            values.checked_real(name, getattr(self, name))
        values.checked_real("sa_final_factor", self.sa_final_factor, positive=True)
        if self.gamma_base > 1:
            raise InstanceError(f"gamma_base must be at most 1, not {self.gamma_base}")
        if values.checked_real("gamma_lambda", self.gamma_lambda) < 1:
            raise InstanceError(f"gamma_lambda must be at least 1, not {self.gamma_lambda}")
        lower = values.checked_real("shaking_lower_bound", self.shaking_lower_bound)
        if lower > values.checked_real("shaking_upper_bound", self.shaking_upper_bound):
            raise InstanceError("shaking_lower_bound must not be above shaking_upper_bound")
