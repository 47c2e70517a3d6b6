"""The comparison of Rafał et al. (2023), their Table 2: a flow and an LFP battery under three methods.

python studies/hybrid_site.py [STUDY] [--out FOLDER]
"""

import argparse
import sys
from pathlib import Path

import sizing

METHODS = {
    "balancing": {"name": "balancing"},
    "economic": {"name": "economic"},
    "modified economic": {"name": "economic", "absorb_surplus": True},
    "optimal": {"name": "optimal"},
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", default="site", help="a study with a load and stores of fixed size")
    parser.add_argument("--out", type=Path, help="a new folder; by default one in results/")
    options = parser.parse_args()
    out = options.out or Path("results") / f"hybrid_site-{Path(options.study).stem}"
    try:
        print(
            sizing.compare(
                options.study, overrides={"compare": METHODS, "strategy": METHODS["modified economic"]}, out=out
            )
        )
    except sizing.InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
