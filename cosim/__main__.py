"""`python -m cosim`, for machines where the `cosim` command is not on the path."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # `python -m` searches the working folder first, where a `controllers.py` would hide ours.
    if Path(sys.path[0]).resolve() == Path.cwd().resolve():
        sys.path.append(sys.path.pop(0))

    from cosim.cli import main

    main()
