"""Kernels to C99, line by line, with the results that numba gives. `program.translate` is the way in."""
