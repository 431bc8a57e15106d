"""The `dolfin-dem` command: each module parses, calls the library and reports."""
