"""One module a command, found by its file's name.

A module has `USAGE`, its arguments in brief; a docstring whose first line says what it does; and
`run(arguments)`, which may return an exit code. It imports the numerical libraries only inside
`run`, so that help and mistakes are answered at once.
"""
