"""This package implements FILO2x as published, which is the `paper` preset.

The paper is by Accorsi, Laganà, Michelotto, Musmanno and Vigo. Its terms are found here:

    core optimisation procedure           search.py
    route minimisation procedure          route_minimization.py, bin_packing.py
    shaking                               shaking.py
    shaking intensity (omega)             adaptation.py
    sparsification factor (gamma)         adaptation.py
    move generators                       move_generators.py
    static move descriptors (SMD)         local_search.py
    local search operators                operators/, ../operators/
    selective vertex cache (SVC)          ../vertex_cache.py
    construction phase                    ../construction/savings.py
    undo-list                             ../solution.py
    change, do-list                       ../replay.py, ../best.py
    generation, synchronisation stage     `generate` and `synchronize` in search.py

The operators that FILO2 calls TAILS and SPLIT are 2-opt* and reversed 2-opt*, and this code uses
the latter names.

Three modules are not from the paper. candidates.py and operators/prefilter.py make the local search
faster, and repair.py makes an infeasible initial solution feasible.
"""
