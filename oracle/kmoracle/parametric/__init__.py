"""The paper's form in exact, symbolic and precise arithmetic, and the counting of structures.

No verdict rests on it. It may import all other layers of the oracle.
"""
