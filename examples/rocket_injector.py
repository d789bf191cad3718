"""A rocket injector, as a plain function of four design variables scaled to [0, 1].

The response surfaces are problem RE37 of Tanabe and Ishibuchi (2020).

    islands run --problem examples/rocket_injector.py:problem --generations 200
"""

import moea


def injector(x):
    """From the hydrogen's angle and area, the oxygen's area and the post's tip thickness."""
    a, b, c, d = x
    face_temperature = (
        0.692 + 0.477 * a - 0.687 * b - 0.08 * c - 0.065 * d
        - 0.167 * a * a + 0.0796 * b * b + 0.0877 * c * c + 0.0184 * d * d
        - 0.0129 * a * b - 0.0634 * a * c - 0.0521 * a * d
        - 0.0257 * b * c + 0.00156 * b * d + 0.00198 * c * d
    )  # fmt: skip
    combustion_length = (
        0.153 - 0.322 * a + 0.396 * b + 0.424 * c + 0.0226 * d
        + 0.175 * a * a - 0.0701 * b * b + 0.015 * c * c + 0.0192 * d * d
        + 0.0185 * a * b - 0.251 * a * c + 0.0134 * a * d
        + 0.179 * b * c + 0.0296 * b * d + 0.0752 * c * d
    )  # fmt: skip
    tip_temperature = (
        0.37 - 0.205 * a + 0.0307 * b + 0.108 * c + 1.019 * d
        - 0.135 * a * a + 0.0998 * b * b - 0.226 * c * c - 0.423 * d * d
        + 0.0141 * a * b + 0.208 * a * c + 0.353 * a * d - 0.0301 * b * c - 0.0497 * c * d
        + 0.202 * a * a * b - 0.281 * a * a * c - 0.342 * a * b * b - 0.245 * b * b * c
        + 0.281 * b * c * c - 0.184 * a * d * d - 0.281 * a * b * c
    )  # fmt: skip
    return face_temperature, combustion_length, tip_temperature


problem = moea.Problem(injector, n_obj=3, xl=[0, 0, 0, 0], xu=[1, 1, 1, 1])
