"""The judge: exact and certified verdicts on pole-placing gains.

It shares no code with the solver that it judges. Its public names are exported by `kmverify`.
"""
