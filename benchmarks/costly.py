"""DTLZ2 with three objectives, as a user's function that burns CPU."""

import time

import moea


def problem(seconds: float) -> moea.Problem:
    dtlz2 = moea.problem("dtlz2", n_obj=3)

    def burn(x):
        until = time.thread_time() + seconds
        while time.thread_time() < until:
            pass
        return dtlz2.evaluate(x[None]).F[0]

    return moea.Problem(burn, n_obj=3, xl=dtlz2.xl, xu=dtlz2.xu)
