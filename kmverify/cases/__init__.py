"""Hard problems: named families, random recipes, their classes, and simpler versions of them.

It may import `solver`, `strategies`, `files` and the oracle.
"""
