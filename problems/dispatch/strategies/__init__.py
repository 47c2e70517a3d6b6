"""The strategies by name. A new one is a file beside this and a line below."""

from typing import Any

from problems.base.errors import KeyProblem, nearest
from problems.dispatch.strategies.balancing import Balancing
from problems.dispatch.strategies.base import Strategy
from problems.dispatch.strategies.ebroker import EBroker
from problems.dispatch.strategies.economic import Economic
from problems.dispatch.strategies.expert import Expert
from problems.dispatch.strategies.genset_rules import CycleCharging, LoadFollowing
from problems.dispatch.strategies.optimal import Optimal
from problems.dispatch.strategies.plan import Plan
from problems.dispatch.strategies.schedule import GivenSchedule

STRATEGIES: dict[str, type[Strategy]] = {
    "balancing": Balancing,
    "expert": Expert,
    "ebroker": EBroker,
    "economic": Economic,
    "plan": Plan,
    "optimal": Optimal,
    "schedule": GivenSchedule,
    "load_following": LoadFollowing,
    "cycle_charging": CycleCharging,
}
RESERVED = ("balancing", "expert", "ebroker", "economic", "plan", "optimal")  # a user's strategy may shadow any other


def parse_strategy(data: Any) -> Strategy:
    if isinstance(data, Strategy):
        return data
    if not isinstance(data, dict):
        raise ValueError(f'must be a table, such as {{ name = "optimal" }}, not {data!r}')
    name = data.get("name")
    if not isinstance(name, str):
        raise KeyProblem("name", f"is required; choose from {', '.join(STRATEGIES)}")
    if name not in STRATEGIES:
        hint = "One of your own needs --strategies FILE.py, or in Python its definition first"
        raise KeyProblem(
            "name", f"there is no strategy {name!r}; {nearest(name, STRATEGIES).rstrip('.')}. {hint}".replace("?.", "?")
        )
    return STRATEGIES[name].model_validate(data)
