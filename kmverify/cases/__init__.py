"""The problems of an audit: the published vectors, hard ones, their classes and simpler versions.

It may import `solver`, `strategies`, `files` and the oracle.
"""
