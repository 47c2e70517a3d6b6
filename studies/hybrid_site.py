"""The comparison of Rafał et al. (2023), their Table 2: a flow and an LFP battery under three methods.

python studies/hybrid_site.py [STUDY] [--out FOLDER]

STUDY has a load and stores of fixed size.
"""

from pathlib import Path

import sizing

METHODS = {
    "balancing": {"name": "balancing"},
    "economic": {"name": "economic"},
    "modified economic": {"name": "economic", "absorb_surplus": True},
    "optimal": {"name": "optimal"},
}


def main(study: str, out: Path) -> None:
    overrides = {"compare": METHODS, "strategy": METHODS["modified economic"]}
    print(sizing.compare(study, overrides=overrides, out=out))


if __name__ == "__main__":
    sizing.run_script(main, study="site")
