"""A user's pointwise function as a list of operations, found by calling it on a stand-in for u.

`formula` is that list, `symbols` the stand-in, `state` the test for a function with a memory, and
`terms` applies them to an equation. Nothing here imports Numba.
"""
