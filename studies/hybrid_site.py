"""The comparison of Rafał et al. (2023), their Table 2: a flow and an LFP battery under three methods.

python studies/hybrid_site.py [STUDY] [--out FOLDER]

STUDY has a load and stores of fixed size.

How we read the paper:

- Its Table 1 gives wear costs of 0.3192 and 0.7031 PLN/kWh. It takes the round-trip loss on charging.
- The cycles in its Table 2 divide by the nominal capacity, although the text names the depth of discharge. Ours do the
  same.
- We solve the daily problem exactly, where the paper uses SLSQP.
- Our morning peak of the tariff B23 ends at 13:00, as the operators publish it. The paper's ends at 12:00.

Our results agree in their order. After wear, no storage costs most, then balancing, then economic, then its modified
form. Balancing imports least, and the economic methods cycle more. Self-consumption falls under economic, and recovers
under the modified form.

Our differences between the methods are larger than the paper's, because an exact solver finds more.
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
