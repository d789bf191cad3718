"""Counting the zero bits at either end of an integer, inside kernels."""

from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

__all__ = ["leading_zeros", "trailing_zeros"]
