// The loan and what is left for the owners, as in problems/money/debt.py. A test holds them alike.

// What the account for new cells pays out in each year of operation, less what is paid in.
function cellAccount(debt, cells) {
  const paidOut = cells.map(() => 0);
  for (let year = 1; debt.reserve_years && year < debt.years; year++) {
    const first = Math.max(year - debt.reserve_years, 0);
    for (let saving = first; saving < year; saving++) paidOut[saving] -= cells[year] / (year - first);
    paidOut[year] += cells[year];
  }
  return paidOut;
}

// What a year's cash can pay. `moved` is what the price controls add to that year's income.
function bearable(debt, design, given, at, cash, moved) {
  let payment = Math.max(cash, 0) / debt.dscr;
  if (!design.contracted_income) return payment;
  const simulated = design.contracted_income[at] + design.merchant_income[at], income = simulated + moved;
  if (debt.merchant_dscr) {
    const contracted = design.contracted_income[at] * (given.contract_price ?? 1);
    const share = income > 0 ? Math.min(Math.max(contracted / income, 0), 1) : 0;
    payment *= share + ((1 - share) * debt.dscr) / debt.merchant_dscr;
  }
  if (!debt.downside_dscr) return payment;
  const lost = design.lost_in_downside[at] * (simulated > 0 ? Math.max(income, 0) / simulated : 1);
  return Math.min(payment, Math.max(cash - lost, 0) / debt.downside_dscr);
}

// `project` is what `projectFlow` gives.
function withLoan(study, design, given, project) {
  const debt = { ...study.loans[design.loan] }, { start, building } = study;
  for (const name of ["rate", "share", "dscr"]) debt[name] = given[`loan_${name}`] ?? debt[name];
  const account = cellAccount(debt, project.cells);
  const cash = project.beforeTax.slice(0, debt.years).map((own, at) => own + account[at]);
  const shape = cash.map((own, at) => (debt.dscr ? bearable(debt, design, given, at, own, project.moved[at]) : 1));
  const owed = shape.map((_, at) => presentValue([0, ...shape.slice(at)], debt.rate));
  const wished = debt.dscr ? owed[0] : debt.share * project.invested;
  const size = Math.min(wished, debt.max_share * project.invested, debt.max_amount ?? Infinity);
  const scale = size ? size / owed[0] : 0, inTerm = (year) => year >= start && year < start + debt.years;
  const openingBalance = (year) => (year <= start ? size * sum(building.slice(0, year)) : scale * (owed[year - start] ?? 0));
  const interest = building.map((_, year) => debt.rate * openingBalance(year));
  const payment = building.map((_, year) => (year < start ? interest[year] : scale * (shape[year - start] ?? 0)));
  const fee = debt.fee_share * size, held = (year) => (year < 0 ? 0 : (debt.dsra_months / 12) * (payment[year + 1] ?? 0));
  const profits = project.profits.map((profit, year) => profit - interest[year] - (inTerm(year) ? fee / debt.years : 0));
  const tax = taxes(study, given.tax, profits, project.credit);
  const equity = building.map((built, year) => {
    const reserves = (account[year - start] ?? 0) + held(year - 1) - held(year);
    return project.net[year] + (size - fee) * built - payment[year] + reserves + project.tax[year] - tax[year];
  });
  const covers = cash.flatMap((own, at) => {
    const due = Math.max(payment[start + at], interest[start + at]);
    return openingBalance(start + at) > 1e-9 * size ? [due > 0 ? own / due : 0] : [];
  });
  return {
    debt: size,
    equity_npv: presentValue(equity, debt.equity_discount_rate ?? given.discount),
    equity_irr: rateOfReturn(equity),
    min_dscr: covers.length ? Math.min(...covers) : null,
  };
}
