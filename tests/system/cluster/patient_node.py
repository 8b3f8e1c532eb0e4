"""The `gatepost` command with longer time limits, for nodes that must share nothing, as forks would."""

import sys
from pathlib import Path

COMMAND = (sys.executable, __file__)

# Each process of `--workers` runs this file under the second name.
if __name__ in ("__main__", "__mp_main__"):
    sys.path.append(str(Path(__file__).parents[3]))
    from harness.patience import lengthen_limits

    lengthen_limits()

if __name__ == "__main__":
    from gatepost.cli import main

    main()
