// The page's controls, and the two charts that follow them.
const study = JSON.parse(document.getElementById("designs").textContent);
const form = document.getElementById("controls");
const [WIDTH, HEIGHT, LEFT, BOTTOM, TOP, RIGHT] = [380, 250, 46, 40, 24, 12];
const number = (value, digits) => value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const percent = (rate) => (rate === null ? "–" : `${number(100 * rate, 2)} %`);

function money(value) {
  const size = Math.abs(value);
  return `${size >= 1e6 ? `${number(value / 1e6, size >= 1e7 ? 2 : 3)} M` : number(value, 0)} ${study.currency}`.trim();
}

function moneyUnit(values) {
  const size = Math.max(...values.map(Math.abs));
  const [word, scale] = size >= 2e6 ? ["million", 1e-6] : size >= 2e4 ? ["thousand", 1e-3] : ["", 1];
  return { scale, text: `${word} ${study.currency}`.trim() || "money" };
}

function draw(svg, tag, attributes, text) {
  const shape = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  if (text !== undefined) shape.textContent = text;
}

function axis(values, from, to) {
  const [least, most] = [Math.min(...values), Math.max(...values)], margin = 0.07 * (most - least || Math.abs(most) || 1);
  const [low, high] = [least - margin, most + margin], power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * [1, 2, 5, 10].find((each) => (high - low) / (each * power) <= 6), ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) ticks.push(+(count * step).toPrecision(10) + 0);
  return { ticks, at: (value) => from + ((value - low) / (high - low)) * (to - from) };
}

function chart(id, across, up, xLabel, yLabel) {
  const svg = document.getElementById(id), x = axis(across, LEFT, WIDTH - RIGHT), y = axis(up, HEIGHT - BOTTOM, TOP);
  svg.replaceChildren();
  for (const tick of y.ticks) {
    draw(svg, "line", { x1: LEFT, x2: WIDTH - RIGHT, y1: y.at(tick), y2: y.at(tick), stroke: tick ? "#e8e8e8" : "#222" });
    draw(svg, "text", { x: LEFT - 5, y: y.at(tick) + 4, "text-anchor": "end" }, tick);
  }
  for (const tick of x.ticks) draw(svg, "text", { x: x.at(tick), y: HEIGHT - BOTTOM + 15, "text-anchor": "middle" }, tick);
  draw(svg, "text", { x: WIDTH - RIGHT, y: HEIGHT - 6, "text-anchor": "end" }, xLabel);
  draw(svg, "text", { x: 0, y: 13 }, yLabel);
  return { svg, x: x.at, y: y.at };
}

function drawFront({ front, shown }) {
  const rows = [...front, shown].filter((row) => row && row.irr !== null);
  const isWorthDrawing = new Set(rows).size > 2;
  document.getElementById("moved-front").style.display = isWorthDrawing ? "" : "none";
  if (!isWorthDrawing) return;
  const unit = moneyUnit(rows.map((row) => row.npv));
  const [npvs, irrs] = [rows.map((row) => row.npv * unit.scale), rows.map((row) => 100 * row.irr)];
  const { svg, x, y } = chart("moved-front", npvs, irrs, `NPV (${unit.text})`, "The front and this design: IRR (%)");
  rows.forEach((row, k) => {
    const style = row === shown ? { r: 6.5, fill: "#d55e00", stroke: "#222" } : { r: 2.5, fill: "#0072b2" };
    draw(svg, "circle", { cx: x(npvs[k]), cy: y(irrs[k]), ...style });
  });
}

function drawFlow({ shown }) {
  if (!shown) return document.getElementById("moved-flow").replaceChildren();
  const totals = shown.net.map((_, year) => sum(shown.net.slice(0, year + 1))), unit = moneyUnit(totals);
  const [net, running] = [shown.net, totals].map((values) => values.map((value) => value * unit.scale));
  const title = `Net cash flow and its running sum (${unit.text})`;
  const { svg, x, y } = chart("moved-flow", [...net.keys()], [0, ...net, ...running], "Year", title);
  const width = 0.7 * (x(1) - x(0));
  net.forEach((value, year) => {
    const [top, height] = [Math.min(y(0), y(value)), Math.abs(y(value) - y(0))];
    draw(svg, "rect", { x: x(year) - width / 2, y: top, width, height, fill: value < 0 ? "#d55e00" : "#0072b2" });
  });
  draw(svg, "polyline", { points: running.map((value, year) => `${x(year)},${y(value)}`).join(" "), fill: "none", stroke: "#222" });
}

function update() {
  const given = { generation: 1, storage: 1, opex: 1, hurdle: null }, say = (id, text) => (document.getElementById(id).textContent = text);
  for (const slider of form.querySelectorAll("input")) {
    const isRatio = slider.name === "loan_dscr";
    given[slider.name] = isRatio ? +slider.value : slider.value / 100;
    slider.labels[0].querySelector("span").textContent = isRatio ? number(+slider.value, 2) : `${slider.value} %`;
  }
  const found = answer(study, given), shown = found.shown;
  const lead = found.buy ? "Recommended:" : "Buy nothing. Nearest to paying:";
  const choice = shown ? `${lead} ${shown.design.sizes}` : "No design that was tried keeps the constraints.";
  say("moved-answer", study.hasMany ? choice : "This design:");
  say("moved-figures", shown ? `NPV ${money(shown.npv)}, IRR ${percent(shown.irr)}, capex ${money(shown.capex)}` : "");
  const cover = shown?.debt ? `, lowest DSCR ${shown.min_dscr === null ? "–" : number(shown.min_dscr, 2)}` : "";
  say("moved-loan", shown?.debt === undefined ? "" : `Loan ${money(shown.debt)}, equity IRR ${percent(shown.equity_irr)}${cover}`);
  const ends = found.buy ? shown.design.ends : [];
  say("moved-edge", ends.length ? `No design that was tried goes further in ${ends.join(" or ")}, so a better one may lie beyond. Run the study again with these values and a wider range.` : "");
  drawFront(found);
  drawFlow(found);
}

form.addEventListener("input", update);
form.addEventListener("reset", () => setTimeout(update));
update();
