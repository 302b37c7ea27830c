"""``python -m sinkeq``."""

from sinkeq.cli import main

if __name__ == "__main__":
    main()
