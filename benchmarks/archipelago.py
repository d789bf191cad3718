"""pygmo's side of the archipelago benchmark, in a process of its own as ours is."""

import sys

import numpy as np
import pygmo

if __name__ == "__main__":
    count, size, generations, seed = map(int, sys.argv[1:5])
    islands = pygmo.archipelago(
        count,
        t=pygmo.ring(),
        udi=pygmo.thread_island(),
        algo=pygmo.nsga2(gen=10, cr=0.99, eta_c=20, m=1 / 12, eta_m=20),
        prob=pygmo.dtlz(2, dim=12, fdim=3),
        pop_size=size,
        s_pol=pygmo.select_best(5),
        r_pol=pygmo.fair_replace(5),
        seed=seed,
    )
    islands.evolve(generations // 10)
    islands.wait_check()
    np.save(sys.argv[5], np.vstack([island.get_population().get_f() for island in islands]))
