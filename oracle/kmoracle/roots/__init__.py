"""The roots of a rational polynomial, with proof.

`proposals` finds points near the roots and is not trusted. `inclusion` turns any points into balls
that hold the roots. `enclosure` chooses between those and FLINT's own proven roots, and `modes`
gives each root a value that can stand in a request.
"""
