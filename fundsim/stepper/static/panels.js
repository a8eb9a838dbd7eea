// Each panel draws the walk as it stands. None shows anything from after the cursor.

const RATIO = 0, RISK = 1, BUDGET = 2, INDEX = 3;
const laneOf = (agent) => (agent.startsWith("cohort ") ? "cohorts" : agent);
const current = () => walk.fork.events[walk.position - 1];

const timeChart = (id, chart) => lineChart(id, { ...chart, daily: walk.data.daily });

// A day's events, by agent, action and count.
function dayOf(fork, date) {
  const labelled = new Map();
  for (const event of fork.events.filter((each) => each.date === date)) {
    let count = 0;
    while (labelled.has(`${event.agent}|${event.action}|${count}`)) count++;
    labelled.set(`${event.agent}|${event.action}|${count}`, event);
  }
  return labelled;
}

// A fork's latest event at the cursor's moment of the day. It follows `same_moment` in forks.py.
function eventNow(fork) {
  const now = current();
  if (fork === walk.fork) return now;
  const theirs = dayOf(fork, now.date);
  for (const [label, event] of dayOf(walk.fork, now.date)) {
    if (event.number >= now.number && theirs.has(label)) return fork.events[Math.max(theirs.get(label).number - (event === now ? 1 : 2), 0)];
  }
  return fork.events.findLast((event) => event.date <= now.date) ?? fork.events[0];
}

function series(fork, read) {
  const now = eventNow(fork), earlier = fork.closes.filter((event) => event.number < now.number);
  return [...earlier, now].map((event) => [event.year, read(event)]).filter((point) => point[1] !== null);
}

function forkLines(points, format) {
  return walk.forks.map((fork, place) => {
    const own = points(fork), [colour, dash] = FORK_STYLES[place];
    const value = own.length ? format(own.at(-1)[1]) : "";
    return { points: own, colour, dash, label: walk.forks.length > 1 ? `${fork.name} ${value}` : value };
  });
}

function drawCharts() {
  const { fan } = walk.data, span = [walk.forks[0].events[0].year, yearOf(fan.dates.at(-1))];
  const weeks = walk.data.collateral ? drawPool(span[0]) : span;
  if (document.body.classList.contains("has-yields")) drawYieldsAndHedge(weeks);
  if (document.body.classList.contains("has-capital")) drawCapital(span);
  const band = (low, high, shade) => ({ shade, points: fan.dates.map((date, n) => [yearOf(date), fan[low][n], fan[high][n]]) });
  timeChart("ratio", {
    span,
    format: (value) => percent(value, 0),
    bands: fan.paths > 1 ? [band("p05", "p95", 0.1), band("p25", "p75", 0.13)] : [],
    levels: [["No surplus", 1], ...barrierLevels()],
    lines: forkLines((fork) => series(fork, (event) => event.gauges[RATIO]), percent),
  });

  const recent = Math.max(span[0], current().year - 7.5);
  const gauge = (place, label, colour, dash) => {
    const points = series(walk.fork, (event) => event.gauges[place]).filter((point) => point[0] >= recent);
    return { points, colour, dash, label: `${label} ${amount(current().gauges[place], 1)}` };
  };
  timeChart("risk", {
    span: [recent, Math.min(recent + 13, walk.data.daily ? 1.6 * span[1] - 0.6 * span[0] : Infinity)],
    format: (value) => money(value, 0),
    fromZero: true,
    lines: [...(walk.fork.has_budget ? [gauge(BUDGET, "Budget", GREY, "5 3")] : []), gauge(RISK, "Risk", BLUE, "")],
  });
  $("risk-title").textContent = walk.fork.has_budget ? "Risk against its budget" : "Risk, as expected shortfall";
  $("risk").setAttribute("aria-label", walk.fork.has_budget ? "Risk and the risk budget over time" : "Risk over time");

  const pension = (fork) => {
    if (!walk.hasMembers) return series(fork, (event) => 100 * event.gauges[INDEX]);
    const now = eventNow(fork), all = fork.pensions[[$("born").value, $("group").value].filter(Boolean).join(", ")] ?? [];
    const known = all.filter(([number]) => number <= now.number).map(([number, amount]) => [fork.events[number - 1].year, amount]);
    const isAlive = known.length && (known.length < all.length || now.year - known.at(-1)[0] < 1);
    return isAlive ? [...known, [now.year, known.at(-1)[1]]] : known;
  };
  if (!walk.hasMembers) $("pension-title").textContent = `A pension of 100, with ${own("bonuses")}`;
  const lines = forkLines(pension, (value) => (walk.hasMembers ? amount : money)(value, 0));
  timeChart("pension", { span, lines, format: (value) => money(value, 0), fromZero: true });
}

// The pool as each day's check found it, over the last two months of a daily run.
function drawPool(opening) {
  const now = current(), length = walk.data.daily ? 1 / 6 : 5, from = Math.max(opening, now.year - length);
  const checks = walk.fork.events.slice(0, walk.position).filter((event) => event.pool && event.year >= from);
  const line = (place, label, colour, dash) => {
    const points = checks.map((event) => [event.year, event.pool[place]]);
    return { points, colour, dash, label: `${label} ${amount(points.at(-1)?.[1] ?? 0, 1)}` };
  };
  const lines = [line(1, "Call below", GREY, "5 3"), line(2, "Cut below", ORANGE, "2 3"), line(0, "Pool", BLUE, "")];
  timeChart("pool", { span: [from, from + 1.3 * length], lines, format: (value) => money(value, 0), fromZero: true });
  const latest = checks.at(-1)?.pool;
  $("hedged").textContent = latest ? `The last check began with ${percent(latest[4], 0)} hedged, and ${amount(latest[3], 1)} on its way` : "";

  const table = cleared("under-way"), waits = (now.pending ?? []).filter(([, action]) => action !== "loan repaid");
  for (const [agent, action, since, due] of waits.slice(0, 5)) {
    const origin = walk.fork.events[since - 1], row = add(table, "tr"), called = origin.decision?.[0] === "top-up" && origin.decision[2];
    const what = agent === origin.agent ? capital(own(action)) : `${capital(origin.agent)} waits for the ${agent}`;
    for (const text of [what + (called ? `, ${amount(called, 1)}` : ""), shortDate(yearOf(due))]) add(row, "td", {}, text);
  }
  if (!waits.length || waits.length > 5) add(add(table, "tr"), "td", { class: "soft" }, waits.length ? `And ${waits.length - 5} more.` : "Nothing.");
  return [from, from + 1.3 * length];
}

function drawLanes() {
  const svg = cleared("lanes"), unit = rem(), row = 1.15 * unit, now = current(), events = walk.fork.events;
  svg.style.height = `${row * (walk.lanes.length + 1.3)}px`;
  const { width } = svg.getBoundingClientRect(), zoom = walk.data.daily ? 0.05 : 1;
  const left = (walk.data.collateral ? 9 : 6.5) * unit, from = now.year - 1.3 * zoom, to = now.year + (walk.data.daily ? 0.04 : 0.45);
  const x = (year) => left + ((width - left) * (Math.min(year, to) - from)) / (to - from);
  const y = (agent) => row * (walk.lanes.indexOf(laneOf(agent)) + 0.5), bottom = row * walk.lanes.length;
  for (const lane of walk.lanes) {
    add(svg, "line", { x1: left, x2: width, y1: y(lane), y2: y(lane), stroke: LINE });
    add(svg, "text", { x: 0, y: y(lane), class: lane === laneOf(now.agent) ? "strong" : "" }, capital(lane));
  }
  for (const monday of walk.data.daily ? mondays(from, to - 0.004, 1) : []) {
    add(svg, "text", { x: x(monday), y: bottom + 0.7 * row, "text-anchor": "middle" }, shortDate(monday));
  }
  for (let quarter = Math.ceil(4 * from); !walk.data.daily && quarter < 4 * to - 0.2; quarter++) {
    const label = quarter % 4 ? ["", "Apr", "Jul", "Oct"][quarter % 4] : quarter / 4;
    add(svg, "text", { x: x(quarter / 4), y: bottom + 0.7 * row, "text-anchor": "middle" }, label);
  }
  add(svg, "line", { x1: x(now.year), x2: x(now.year), y1: 0, y2: bottom, stroke: ORANGE });
  const drawn = new Map();
  for (let n = walk.position - 1; n >= 0 && events[n].year >= from; n--) {
    const event = events[n], key = `${laneOf(event.agent)} ${event.date}`;
    if (event.postings && drawn.get(key)?.getAttribute("fill") === "#fff") drawn.get(key).setAttribute("fill", BLUE);
    if (drawn.has(key)) continue;
    const look = event === now ? { r: 0.42 * unit, fill: ORANGE, stroke: INK } : { r: 0.24 * unit, fill: event.postings ? BLUE : "#fff", stroke: BLUE };
    const mark = add(svg, "circle", { cx: x(event.year), cy: y(event.agent), class: "mark", ...look });
    add(mark, "title", {}, `${event.date}, ${event.agent}: ${own(event.action, event)}`);
    drawn.set(key, mark);
    mark.onclick = () => goTo(event.number);
  }
  const labelled = new Set();
  for (const [agent, action, since, due] of (now.pending ?? []).slice(-8).reverse()) {
    const origin = events[since - 1], end = [x(yearOf(due)), y(agent)];
    arrow(svg, [x(Math.max(origin.year, from)), y(origin.agent)], end, { stroke: INK, "stroke-width": 1.5, "stroke-dasharray": "4 3", class: "pending" });
    if (!labelled.has(agent)) add(svg, "text", { x: Math.min(end[0] + 6, width - 6 * unit), y: end[1], class: "strong" }, own(action));
    labelled.add(agent);
  }
}

function balance(event, title) {
  const amount = event?.books[event.accounts.findIndex((account) => account.title === title)] ?? 0;
  return Math.abs(amount) < 0.005 ? 0 : amount;  // cash that is all invested would show as -0.00
}

// An account that mirrors another has no heading. One that not all funds use is shown while it holds something.
const isInUse = (title) => [current(), walk.fork.events[walk.position - 2]].some((event) => Math.abs(balance(event, title)) > 0.005);
const orderOf = ({ title, sign }) => ({ reserve: 2, surplus: 3 })[title] ?? (sign > 0 ? 0 : 1);
const shownAccounts = () =>
  walk.fork.accounts.filter(({ title, heading, optional }) => heading && (!optional || isInUse(title))).sort((a, b) => orderOf(a) - orderOf(b));

function drawBooks() {
  const table = cleared("books"), now = current(), before = walk.fork.events[walk.position - 2];
  const header = add(table, "tr");
  for (const title of [walk.data.currency, "Before", "After"]) add(header, "th", {}, title);
  const line = (title, figure, was, is) => {
    const row = add(table, "tr", { class: was === is ? "" : "changed" }), cell = add(row, "td");
    if (walk.id) add(cell, "button", { class: "link", title: "Why?" }, title).onclick = () => send(`why ${figure}`);
    else cell.textContent = title;
    add(row, "td", {}, was);
    add(row, "td", {}, is);
  };
  for (const { title, heading, figure } of shownAccounts()) line(own(heading), figure, money(balance(before, title)), money(balance(now, title)));
  line("Funding ratio", "funding_ratio", percent(before?.gauges[RATIO] ?? null), percent(now.gauges[RATIO]));
}

// By title: the heading, the side and the height. The swap's legs only move together, so they are left out.
function places() {
  const accounts = shownAccounts().filter(({ figure }) => figure !== "hedge");
  const rank = ({ title }) => ({ surplus: -1, reserve: 1 })[title] ?? 0;
  const sides = [1, -1].map((side) => accounts.filter(({ sign }) => sign === side).sort((a, b) => rank(a) - rank(b)));
  const height = (side, n) => (side || sides[0].length > 2 ? n / (sides[side].length - 1) : 0.62 * n);
  return Object.fromEntries(sides.flatMap((column, side) => column.map(({ title, heading }, n) => [title, [own(heading), side, height(side, n)]])));
}

// Assets stand on the left and liabilities on the right. Within a side, an arrow runs to what grows.
function drawFlows() {
  const svg = cleared("flows"), { width, height } = svg.getBoundingClientRect(), unit = rem(), place = places();
  const [w, h] = [7.2 * unit, 1.5 * unit];
  const postings = (current().postings ?? []).filter(([debit, credit]) => debit in place && credit in place);
  const isBetween = (account) => place[account][1] && place[account][2] % 1;  // the arrow from surplus to reserve passes it
  const centre = (account) => [w / 2 + place[account][1] * (width - w), h / 2 + place[account][2] * (height - h)];
  const flows = new Map();
  for (const [debit, credit, amount] of postings) {
    const ends = place[debit][1] && place[credit][1] ? [debit, credit] : [credit, debit];
    const sides = place[debit][1] !== place[credit][1] ? [debit, credit].sort((a, b) => place[a][1] - place[b][1]) : null;
    const key = (sides ?? [...ends].sort()).join();
    flows.set(key, (flows.get(key) ?? 0) + amount * (sides ? (sides[0] === debit ? 1 : -1) : key === ends.join() ? 1 : -1));
  }
  const labels = [];
  for (const [key, net] of flows) {
    const accounts = key.split(","), [a, b] = accounts.map(centre), crosses = a[0] !== b[0];
    if (Math.abs(net) < 0.005) continue;
    if (crosses) {
      // An asset and a liability grow together or shrink together: money comes in, or goes out.
      add(svg, "line", { x1: a[0] + w / 2, y1: a[1], x2: b[0] - w / 2, y2: b[1], stroke: BLUE, "stroke-width": 3, "stroke-dasharray": net < 0 ? "6 3" : "" });
      labels.push([(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, `${net > 0 ? "+" : "−"}${money(Math.abs(net))}`]);
    } else {
      const [start, end] = net > 0 ? [a, b] : [b, a], edge = (Math.sign(end[1] - start[1]) * h) / 2;
      const x = a[0] + (accounts.some(isBetween) ? -0.8 : place[accounts[0]][1] ? 0.43 * (w / unit) : 0) * unit;
      arrow(svg, [x, start[1] + edge], [x, end[1] - edge], { stroke: ORANGE, "stroke-width": 3 });
      labels.push([Math.min(x, width - 2.2 * unit), start[1] + 2.2 * edge, money(Math.abs(net))]);
    }
  }
  for (const [account, [title]] of Object.entries(place)) {
    const [x, y] = centre(account), narrow = isBetween(account), moves = postings.some((posting) => posting.includes(account));
    add(svg, "rect", { x: x - w / 2, y: y - h / 2, width: narrow ? 0.84 * w : w, height: h, rx: 5, fill: "#fff", stroke: moves ? INK : "#aab5c0", "stroke-width": moves ? 2 : 1 });
    add(svg, "text", { x: x - (narrow ? 0.08 * w : 0), y, "text-anchor": "middle", class: moves ? "strong" : "" }, title);
  }
  for (const [x, y, text] of labels) add(svg, "text", { x, y, "text-anchor": "middle", class: "strong" }, text);
}

function drawEvent() {
  const now = current(), [kind, proposed] = now.decision ?? [];
  const day = { day: "numeric", month: "long", year: "numeric", timeZone: "UTC" };
  $("date").textContent = new Date(now.date).toLocaleDateString("en-GB", day);
  $("heading").textContent = capital(now.agent) + (now.action === now.agent ? "" : `: ${own(now.action)}`);
  $("sight").textContent = now.sight ? `Saw ${now.sight}.` : "";
  $("explanation").textContent = now.text ?? "";
  $("formula").textContent = now.formula ?? "";
  $("entries").hidden = !now.postings;
  const postings = cleared("postings");
  for (const [debit, credit, size, cause] of now.postings ?? []) {
    const row = add(postings, "tr");
    for (const text of [amount(size), `debit ${own(debit)}, credit ${own(credit)} (${own(cause)})`]) add(row, "td", {}, text);
  }
  $("overrule").hidden = !(kind in DECISIONS);
  $("ruling-label").textContent = kind === "rebalancing" ? "Set the share of the way back to" : kind in DECISIONS ? `Set the ${own(kind)} to` : "";
  $("ruling").placeholder = kind === "bonus" ? percent(proposed, 2) : kind === "rebalancing" ? percent(proposed, 0) : money(proposed ?? 0).replaceAll(",", "");
  $("next-dry").textContent = `Next with no ${own("bonus")}`;
  $("begin-dry").textContent = `Go to the first meeting with no ${own("bonus")}`;
  $("scrub").max = walk.fork.events.length;
  $("scrub").value = walk.position;
  $("scrub").setAttribute("aria-valuetext", $("date").textContent);
}

function drawForks() {
  $("compare").hidden = walk.forks.length < 2;
  const table = cleared("forks"), header = add(table, "tr");
  for (const title of ["Forks, at this moment", "Funding ratio", "Surplus", `${capital(own("bonuses"))} so far`, ""]) add(header, "th", {}, title);
  for (const fork of walk.forks) {
    const event = eventNow(fork), row = add(table, "tr", { class: fork === walk.fork ? "here" : "" }), first = add(row, "td");
    add(first, "button", { class: "link" }, (fork === walk.fork ? "▸ " : "") + fork.name).onclick = () => switchTo(fork);
    const isBaseline = fork === walk.forks[0] && walk.forks.some((each) => each.difference);
    const notes = [isBaseline ? "the baseline" : fork.difference, ...fork.changes.slice(-3)];
    for (const change of notes.filter(Boolean)) add(first, "span", { class: "soft" }, change);
    const rise = event.gauges[INDEX] - 1;
    for (const text of [percent(event.gauges[RATIO]), amount(balance(event, "surplus"), 1), (rise < 0 ? "" : "+") + percent(rise)]) add(row, "td", {}, text);
    const last = add(row, "td");
    if (walk.id && fork !== walk.forks[0]) add(last, "button", { class: "link", "aria-label": `Drop ${fork.name}` }, "×").onclick = () => send(`drop ${fork.name}`);
  }
}

function drawCauses(parent, causes) {
  const list = add(parent, "ul");
  for (const { text, event, causes: deeper } of causes) {
    const item = add(list, "li");
    if (event) add(item, "button", { class: "link", title: "Go there" }, text).onclick = (click) => visit(event, click.target);
    else add(item, "span", {}, text);
    if (deeper.length) drawCauses(item, deeper);
  }
}

// Until the first step there is little to chart, so the page says what the fund is.
function drawWelcome() {
  document.body.classList.toggle("at-opening", walk.position === 1);
}

function draw() {
  for (const panel of [drawWelcome, drawEvent, drawHoldings, drawLanes, drawCharts, drawBooks, drawFlows, drawForks]) panel();
}
