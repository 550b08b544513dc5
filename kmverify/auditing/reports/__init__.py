"""An audit's results as text, as a page, and as tests for pytest and JUnit.

They only read the results.
"""
