"""The four-rule expert system of García-Santacruz et al. (2021), section 2.1.

`average` is the mean price over the next `window_h`, this step included. The buy and the sell price each have their
own. In each step, the first rule that applies wins:

1. If the net generation is above the export limit and the SOC is below 0.95, charge the excess.
2. If sell > average + margin·|average|, discharge all that the export limit leaves room for.
3. If buy < average − margin·|average|, charge at full power.
4. Otherwise charge up to `reserve_soc`, or rest.

The inequalities of the paper's Eq. 1 are reversed, so these rules follow its prose. The absolute value keeps the
margin's sense at negative prices.
"""

from kernels.rules import price_rules
from kernels.rules.rule_tuning import RuleKernels, compile_rule
from problems.base.schema import Fraction, key
from problems.dispatch.strategies.tunable import Range, TunableRule

_KERNELS = compile_rule(price_rules.expert)


class Expert(TunableRule):
    margin: Fraction = key(0.1, "How far from the average a price must be to count as cheap or dear.")
    reserve_soc: Fraction = key(0.5, "What the store fills up to at middling prices. It is not tuned.")

    @property
    def kernels(self) -> RuleKernels:
        return _KERNELS

    @property
    def ignores_price_level(self) -> bool:
        return True

    @property
    def ranges(self) -> tuple[Range, ...]:
        return Range("window_h", 1.0, self.max_window_h), Range("margin", 0.0, 1.0, dense=True)

    @property
    def parameters(self) -> dict[str, float]:
        return {**super().parameters, "reserve_soc": self.reserve_soc}
