"""The study of Xia et al. (2019): their Tables 1, 4 and 5.

python studies/two_stage.py [STUDY] [--out FOLDER]
"""

import argparse
import sys
from pathlib import Path

import sizing

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", default="industrial", help="a study with a [two_stage] table")
    parser.add_argument("--out", type=Path, help="a new folder; by default one in results/")
    options = parser.parse_args()
    try:
        print(sizing.run(options.study, out=options.out or Path("results") / f"two_stage-{Path(options.study).stem}"))
    except sizing.InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
