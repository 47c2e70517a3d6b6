// The cash flow, the returns and the recommendation, as in problems/money and problems/space. A test holds them alike.
const NOTHING = 1e-6;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const bestBy = (items, worth) => items.reduce((best, item) => (worth(item) > worth(best) ? item : best));
const presentValue = (flows, rate) => flows.reduceRight((total, flow) => total / (1 + rate) + flow, 0);

// The first root met from 0 %: upwards if the flows add up to a gain, downwards if to a loss.
function rateOfReturn(flows) {
  if (!(flows.find((flow) => flow) < 0)) return null;
  const gains = sum(flows) > 0, passed = (log) => presentValue(flows, Math.expm1(log)) > 0 !== gains;
  let near = 0;
  for (let probe = 1; probe <= 400; probe++) {
    let far = (gains ? 9 : -9) * (probe / 400) ** 3;
    if (passed(far)) {
      for (let halving = 0; halving < 36; halving++) {
        const middle = (near + far) / 2;
        if (passed(middle)) far = middle;
        else near = middle;
      }
      return Math.expm1(far);
    }
    near = far;
  }
  return null;
}

function support(study, capexes) {
  const granted = (terms, capex) => (terms ? Math.min(terms.share * capex + terms.amount, capex) : 0);
  const sharing = sum(capexes.filter((_, k) => !study.assets[k].grant));
  const commonShare = sharing > 0 ? granted(study.grant, sharing) / sharing : 0;
  const found = { grant: 0, credit: 0, depreciation: study.building.map(() => 0) };
  study.assets.forEach((asset, k) => {
    const grant = asset.grant ? granted(asset.grant, capexes[k]) : commonShare * capexes[k];
    const credit = asset.credit ? asset.credit.share * (capexes[k] - grant) : 0;
    const basis = capexes[k] - grant - (asset.credit ? asset.credit.basis_reduction * credit : 0);
    found.grant += grant;
    found.credit += credit;
    asset.writtenOff.forEach((share, year) => (found.depreciation[year] += basis * share));
  });
  return found;
}

// Each year's tax, less the credit that is set against it.
function taxes(study, rate, profits, credit) {
  if (study.refundsLosses || !rate) return profits.map((profit, year) => rate * profit - (year === study.start ? credit : 0));
  let profitSoFar = 0, paidSoFar = 0;
  return profits.map((profit) => {
    profitSoFar += profit;
    const due = Math.max(rate * profitSoFar - credit - paidSoFar, 0);
    paidSoFar += due;
    return due;
  });
}

// `given` holds the factors on costs and prices, and the rates, as fractions.
function projectFlow(study, design, given) {
  const capexes = design.capex.map(([plant, stores, rest]) => plant * given.generation + stores * given.storage + rest);
  const capex = sum(capexes), { grant, credit, depreciation } = support(study, capexes), invested = capex - grant;
  const movedBy = (name, at) => (design.byPrice[name]?.[at] ?? 0) * ((given[name] ?? 1) - 1);
  const ofIncome = Object.keys(design.byPrice).filter((name) => name !== "unserved_cost");
  const moved = design.earnings.map((_, at) => sum(ofIncome.map((name) => movedBy(name, at))));
  const cells = design.earnings.map((_, at) => (design.cells[at] ?? 0) * given.storage);
  const opex = (at) => design.opex * given.opex * study.costIndex[study.start + at];
  const beforeTax = design.earnings.map((earned, at) => earned + moved[at] + movedBy("unserved_cost", at) - cells[at] - opex(at));
  // The lines above go by year of operation, and those below by year from the start of construction.
  const ending = (year) => (year === study.building.length - 1 ? study.endShare * capex : 0);
  const gross = study.building.map((_, year) => (beforeTax[year - study.start] ?? 0) + ending(year));
  const profits = gross.map((own, year) => own - depreciation[year]), tax = taxes(study, given.tax, profits, credit);
  const net = gross.map((own, year) => own - invested * study.building[year] - tax[year]);
  return { capex, invested, credit, moved, cells, beforeTax, profits, tax, net };
}

function priced(study, design, given) {
  const project = projectFlow(study, design, given), { net, capex } = project;
  const hurdle_npv = given.hurdle === null ? null : presentValue(net, given.hurdle);
  const ofLoan = design.loan === null ? {} : withLoan(study, design, given, project);
  return { ...design.figures, ...ofLoan, design, net, capex, hurdle_npv, npv: presentValue(net, given.discount), irr: rateOfReturn(net) };
}

function nonDominated(rows) {
  const byCosts = (a, b) => a.costs.map((cost, k) => cost - b.costs[k]).find((gap) => gap) ?? 0;
  const front = [];
  for (const row of [...rows].sort(byCosts)) {
    if (!front.some((other) => other.costs.every((cost, k) => cost <= row.costs[k]))) front.push(row);
  }
  return front;
}

function compromise(rows) {
  const columns = rows[0].costs.map((_, k) => rows.map((row) => row.costs[k]));
  const ends = columns.map((costs) => [Math.min(...costs), Math.max(...costs)]);
  return bestBy(rows, (row) => {
    const satisfaction = ends.map(([best, worst], k) => 1 - (row.costs[k] - best) / (worst - best || 1));
    return Math.min(...satisfaction) + 1e-12 * sum(satisfaction);
  });
}

function answer(study, given) {
  const keeps = (row) => ([name, { min, max }]) =>
    row[name] !== null && row[name] >= (min ?? -Infinity) && row[name] <= (max ?? Infinity);
  const all = study.designs.map((design) => priced(study, design, given));
  const allowed = all.filter((row) => Object.entries(study.constraints).every(keeps(row)));
  const ranked = allowed.filter((row) => study.objectives.every(([name]) => row[name] !== null));
  for (const row of ranked) {
    row.costs = study.objectives.map(([name, sense]) => (sense === "max" ? -row[name] : row[name]));
  }
  const front = nonDominated(ranked), worth = (row) => row.hurdle_npv ?? row.npv;
  const pays = (row) => row.npv > NOTHING && worth(row) > NOTHING;
  const among = front.some(pays) ? front.filter(pays) : nonDominated(ranked.filter(pays));
  if (among.length) return { allowed, front, buy: true, shown: given.hurdle === null ? compromise(among) : bestBy(among, worth) };
  if (allowed.some(pays)) return { allowed, front, buy: true, shown: bestBy(allowed.filter(pays), worth) };
  const gains = (row) => row.npv > NOTHING;
  const rows = [front.filter(gains), allowed.filter(gains), front, allowed].find((some) => some.length);
  return { allowed, front, buy: false, shown: rows && bestBy(rows, (row) => Math.min(worth(row), row.npv)) };
}
