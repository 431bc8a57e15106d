"""`python -m dolfin_dem` is the `dolfin-dem` command."""

from ._cli.main import main

main()
