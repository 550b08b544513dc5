"""Catching the placement calls that a user's own program makes, and judging them.

`recorder` and the files in `assets` run inside the program and write a record of each call.
`programs` starts the program, `records` reads what it wrote, and `calls` judges that.
"""
