"""Problems whose entries are formulas: proofs of a gain, and the paper's form in symbols.

A proof rests on two kinds of fact. That something is zero is shown by algebra, as an identity
between polynomials (`rewriting`, `ring`, `translation`, `matrices`). That something is not zero is
shown by ball arithmetic at a point (`evaluation`), or else is listed as a condition (`conditions`).
`crosscheck` holds the algebra against the balls. `proving` puts all of this together, and is the
place to start reading.

No verdict of `verify` rests on this package. It may import all other layers of the oracle.
"""
