"""The objectives of twelve RE problems, over whole columns. `engineering` builds them.

Most have the summed violation of the original problem's constraints as their last objective.
Discrete variables are real ones, rounded to the nearest allowed value.
"""

import numpy as np

from moea.arrays import Floats

# fmt: off
# The authors' code has 3 and 10 where the original problem has 3.10, and their results follow it.
_BAR_AREAS = np.array([
    0.2, 0.31, 0.4, 0.44, 0.6, 0.62, 0.79, 0.8, 0.88, 0.93, 1, 1.2, 1.24, 1.32, 1.4, 1.55, 1.58,
    1.6, 1.76, 1.8, 1.86, 2, 2.17, 2.2, 2.37, 2.4, 2.48, 2.6, 2.64, 2.79, 2.8, 3, 3.08, 3.16, 3.41,
    3.52, 3.6, 3.72, 3.95, 3.96, 4, 4.03, 4.2, 4.34, 4.4, 4.65, 4.74, 4.8, 4.84, 5, 5.28, 5.4, 5.53,
    5.72, 6, 6.16, 6.32, 6.6, 7.11, 7.2, 7.8, 7.9, 8, 8.4, 8.69, 9, 9.48, 10, 10.27, 11, 11.06,
    11.85, 12, 13, 14, 15,
])
_WIRES = np.array([
    0.08, 0.092, 0.105, 0.12, 0.135, 0.148, 0.162, 0.177, 0.192, 0.207, 0.225, 0.244, 0.263, 0.283,
    0.307, 0.331, 0.362, 0.394, 0.4375, 0.5,
])
# fmt: on


def _nearest(allowed: Floats, values: Floats) -> Floats:
    return allowed[np.searchsorted((allowed[1:] + allowed[:-1]) / 2, values)]


def _violation(*excesses: Floats) -> Floats:
    return np.asarray(sum(np.maximum(excess, 0.0) for excess in excesses))


@np.errstate(divide="ignore", invalid="ignore")
def concrete_beam(X: Floats) -> Floats:
    area, width, depth = _nearest(_BAR_AREAS, X[:, 0]), X[:, 1], X[:, 2]
    excess = _violation(180 - area * (depth - 7.735 * area / width), depth / width - 4)
    return np.column_stack([29.4 * area + 0.6 * width * depth, excess])


def pressure_vessel(X: Floats) -> Floats:
    (shell, head), (radius, length) = np.rint(X.T[:2]) / 16, X.T[2:]
    cost = shell * (0.6224 * radius * length + shell * (3.1661 * length + 19.84 * radius))
    volume = np.pi * radius**2 * (length + 4 * radius / 3)
    excess = _violation(0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume)
    return np.column_stack([cost + 1.7781 * head * radius**2, excess])


def hatch_cover(X: Floats) -> Floats:
    flange, height = X.T
    bending, deflection = 4500 / (flange * height), 562 / (700 * flange * height**2)
    shares = bending / 700, 4 / height, deflection / 1.5, bending / (7000 * flange**2)
    return np.column_stack([flange + 120 * height, _violation(*(x - 1 for x in shares))])


def spring(X: Floats) -> Floats:
    coils, diameter, wire = np.rint(X[:, 0]), X[:, 1], _nearest(_WIRES, X[:, 2])
    index = diameter / wire
    wahl = (index - 0.25) / (index - 1) + 0.615 / index
    compliance = 8 * coils * index**3 / (11.5e6 * wire)
    excess = _violation(
        8000 * wahl * index / (np.pi * wire**2) - 189_000,
        1000 * compliance + 1.05 * (coils + 2) * wire - 14,
        3 - index,
        300 * compliance - 6,
        700 * compliance - 1.25,
    )
    return np.column_stack([(np.pi * wire / 2) ** 2 * diameter * (coils + 2), excess])


def two_bar_truss(X: Floats) -> Floats:
    first, second, height = X.T
    long, short = np.sqrt(16 + height**2), np.sqrt(1 + height**2)
    volume, stress = first * long + second * short, 20 * long / (first * height)
    excess = _violation(volume - 0.1, stress - 1e5, 80 * short / (second * height) - 1e5)
    return np.column_stack([volume, stress, excess])


def welded_beam(X: Floats) -> Floats:
    weld, length, height, width = X.T
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    direct, arm = 6000 / (np.sqrt(2) * weld * length), (weld + height) ** 2 / 4
    twist = direct * (14 + length / 2) / (2 * (length**2 / 12 + arm))  # For each unit of radius.
    shear = np.sqrt(direct**2 + direct * twist * length + twist**2 * (length**2 / 4 + arm))
    buckling = 4.013 * 5e6 / 196 * height * width**3 * (1 - height * np.sqrt(0.625) / 28)
    excess = _violation(
        shear - 13_600, 504_000 / (width * height**2) - 30_000, weld - width, 6000 - buckling
    )
    return np.column_stack([cost, 2.1952 / (width * height**3), excess])


@np.errstate(divide="ignore", invalid="ignore")
def disc_brake(X: Floats) -> Floats:
    inner, outer, force, surfaces = X.T
    area = outer**2 - inner**2
    torque = force * (outer**3 - inner**3) / area
    excess = _violation(
        20 + inner - outer,
        force / (3.14 * area) - 0.4,
        0.00222 * torque / area - 1,
        900 - 0.0266 * torque * surfaces,
    )
    return np.column_stack([4.9e-5 * area * (surfaces - 1), 9.82e6 / (torque * surfaces), excess])


def crashworthiness(X: Floats) -> Floats:
    a, b, c, d, e = X.T
    mass = 1640.2823 + 2.3573285 * a + 2.3220035 * b + 4.5688768 * c + 7.7213633 * d + 4.4559504 * e
    acceleration = (
        6.5856
        + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e)
        + b * (0.3628 * d - 1.0427)
        + c * (0.9738 - 0.3437 * c)
        + d * (0.8364 + 0.1764 * d)
    )
    intrusion = (
        a * (0.0181 - 0.0073 * b)
        + b * (0.1024 - 0.0241 * b + 0.024 * c - 0.0118 * d)
        + c * (0.0421 - 0.0204 * d - 0.008 * e)
        + 0.0109 * d**2
        - 0.0551
    )
    return np.column_stack([mass, acceleration, intrusion])


def speed_reducer(X: Floats) -> Floats:
    face, module, teeth = X[:, 0], X[:, 1], np.rint(X[:, 2])
    lengths, shafts, pitch = X.T[3:5], X.T[5:], module * teeth
    weight = 0.7854 * face * module**2 * (teeth * (10 * teeth / 3 + 14.933) - 43.0934)
    weight += (shafts**2 * (7.477 * shafts + 0.7854 * lengths - 1.508 * face)).sum(axis=0)
    stresses = 10 * np.sqrt((745 * lengths / pitch) ** 2 + [[1.69e7], [1.575e8]]) / shafts**3
    excess = _violation(
        1 / (face * module * pitch) - 1 / 27,
        1 / (face * pitch**2) - 1 / 397.5,
        *(lengths**3 / (pitch * shafts**4) - 1 / 1.93),
        pitch - 40,
        face / module - 12,
        5 - face / module,
        *(1.9 + shafts * [[1.5], [1.1]] - lengths),
        *(stresses - [[1300], [1100]]),
    )
    return np.column_stack([weight, stresses[0], excess])


def gear_train(X: Floats) -> Floats:
    teeth = np.rint(X)
    error = np.abs(6.931 - teeth[:, 2] * teeth[:, 3] / (teeth[:, 0] * teeth[:, 1]))
    return np.column_stack([error, teeth.max(axis=1), _violation(error / 6.931 - 0.5)])


def side_impact(X: Floats) -> Floats:
    a, b, c, d, e, f, g = X.T
    weight = 1.98 + 4.9 * a + 6.67 * b + 6.98 * c + 4.01 * d + 1.78 * e + 1e-5 * f + 2.73 * g
    force = 4.72 - 0.5 * d - 0.19 * b * c
    pillar, door = 10.58 - b * (0.674 * a + 0.67275), 16.45 - 0.489 * c * g - 0.843 * e * f
    chest = b * (0.03099 * f - 0.018 * (b + g)) + e * (0.00817 - 0.00364 * f)
    excess = _violation(
        0.16 - 0.3717 * b * d - 0.0092928 * c,
        0.0144 * c * e + 0.0154464 * f - 0.059 - a * (0.0159 * b + 0.06486) - 0.019 * b * g,
        chest - 0.106 - 0.0587118 * a + 0.030408 * c,
        0.42 + b * (0.227 * b - 0.61) - 0.031296 * c - 0.031872 * g,
        3.818 * c - 4.2 * a * b + 1.27296 * f - 2.68065 * g - 3.02,
        3.31728 + 2.95 * c - b * (5.057 * a + 3.795) - 3.4431 * g,
        14.36 - 9.9 * b - 4.4505 * a,
        force - 4,
        pillar - 9.9,
        door - 15.7,
    )
    return np.column_stack([weight, force, (pillar + door) / 2, excess])


@np.errstate(invalid="ignore")
def bulk_carrier(X: Floats) -> Floats:
    length, beam, depth, draught, knots, block = np.ascontiguousarray(X.T)
    displacement = 1.025 * length * beam * draught * block
    froude = 0.5144 * knots / np.sqrt(9.8065 * length)
    admiralty = 4456.51 + block * (4977.06 * block - 8105.61)
    admiralty += froude * (block * (12817 - 10847.2 * block) - 6960.32)
    power = displacement ** (2 / 3) * knots**3 / admiralty
    steel = 0.034 * length**1.7 * beam**0.7 * depth**0.4 * block**0.5
    outfit = length**0.8 * beam**0.6 * depth**0.3 * block**0.1
    light = steel + outfit + 0.17 * power**0.9
    dead, fuel = displacement - light, 0.00456 * power + 0.2
    at_sea = 5000 / 24 * knots  # The authors multiply by the speed.
    cargo = dead - fuel * (at_sea + 5) - 2 * np.sqrt(dead)
    trips = 350 / (at_sea + cargo / 4000 + 1)
    cost = 0.26 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8) + 40_000 * dead**0.3
    cost += trips * (105 * fuel * at_sea + 6.3 * dead**0.8)
    metacentre = 0.53 * draught + (0.085 * block - 0.002) * beam**2 / (draught * block)
    excess = _violation(
        6 - length / beam,
        length / depth - 15,
        length / draught - 19,
        draught - 0.45 * dead**0.31,
        draught - 0.7 * (depth + 1),
        dead - 500_000,
        3000 - dead,
        froude - 0.32,
        0.07 * beam + 1 + 0.52 * depth - metacentre,
    )
    return np.column_stack([cost / (cargo * trips), light, -cargo * trips, excess])
