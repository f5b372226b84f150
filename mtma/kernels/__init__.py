"""Compiled loops. Only arrays and numbers cross this boundary.

A design is passed transposed, one contiguous row per column, so that sums over observations
vectorise. A kernel may call kernels of its own file and of ``linalg``, and no others: see ``jit``.
Each caller compiles its callees again, so the loops around the two largest kernels stay in Python.
Every NumPy function in a kernel is compiled too, once for each kind of argument: use few.
"""
