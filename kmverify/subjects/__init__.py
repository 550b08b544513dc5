"""Running other people's code, and judging what it returns.

It may import `cases` and the layers below that. Nothing else in the project runs a user's code.
"""
