"""How far a closed loop is from a request: `search` proposes, `bounds` proves, and this compares.

It is trusted. It takes from `search` only points, vectors and bases, and no figure that it has not
had proven. It may import `search` and the layers below that.
"""
