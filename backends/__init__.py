"""One solver a file. `sinkeq.linsolve` finds them by entry point and imports each when used."""
