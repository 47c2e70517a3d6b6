"""A study's first year as planners are given it, and its best plan by HiGHS."""

from typing import NamedTuple

import numpy as np

from problems.dispatch.fleet import courses_of, open_allowances
from problems.dispatch.plans.by_programme import read_plan, write_plan
from problems.dispatch.plans.schedule import worth_of
from problems.dispatch.plans.trial import Trial
from problems.dispatch.settlement import settle, with_sides
from problems.dispatch.strategies.base import Year
from problems.operation.monthly_terms import MonthlyBill
from problems.operation.site import FIRST_YEAR, rates_in
from problems.operation.year import make_year
from problems.programme.translation import Translation
from sizing.study.checked import open_study


class Problem(NamedTuple):
    year: Year

    @staticmethod
    def of(document):
        design, inputs = open_study(document).model.design(())
        year = make_year(design, inputs)
        open_allowances(year.fleet.stores, len(year.site.month))
        if design.grid.monthly_terms:
            site = year.at_listed_prices().site
            bill = MonthlyBill.at_rest(rates_in(design, inputs, FIRST_YEAR), site)
            year = year._replace(site=bill.site, outlook=bill.site, monthly=bill, listed=None)
        return Problem(year)

    @property
    def given(self):
        year = self.year
        return year.site, year.fleet.stores, courses_of(year.fleet), year.setting

    @property
    def idle(self):
        year = self.year
        return worth_of(year.site, year.fleet.stores, np.zeros(year.fleet.power_mw.shape), year.monthly)

    def tried(self, schedule):
        """The plan as the storage step follows it."""
        return Trial(self.year.site, self.year.fleet, schedule, self.year.setting)

    def gain(self, schedule):
        """Followed by the storage step and billed, over resting."""
        return self.tried(schedule).worth - self.idle

    def unserved_mwh(self, schedule):
        trial = self.tried(schedule)
        stores, power_mw = trial.fleet.stores, trial.fleet.power_mw
        return settle(with_sides(trial.site, stores, power_mw), power_mw.sum(axis=0)).totals.unserved_mwh

    def by_highs(self):
        """The same programme, with whole numbers for its either-or choices."""
        written = write_plan(*self.given)
        bound = Translation(written.staged.stages, whole=True).solve(written.staged.room.best)
        return read_plan(written, *self.given, bound)
