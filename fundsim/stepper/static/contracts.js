// What only some funds have: their own names for things, capital and its allocation, yields and a hedge.

/** @param {StepperEvent} event */
const eraOf = (event) => walk.fork.eras.findLast((era) => era.number <= event.number);
/** @param {string} name */
const own = (name, event = current()) => eraOf(event)?.names[name] ?? name;
/** @param {number} value @param {number} [digits] */
const amount = (value, digits) =>
  `${value < 0 ? "-" : ""}${walk.data.currency} ${money(Math.abs(value), digits)}`.trim();

// The barrier under each set of rules so far. The one that holds now runs on to the end.
function barrierLevels() {
  const eras = walk.fork.eras.filter((era) => era.number <= walk.position);
  /** @param {Era | undefined} era */
  const start = (era) => era && walk.fork.events[era.number - 1].year;
  const name = own("bonus") === "bonus" ? "Bonus barrier" : `${capital(own("bonuses"))} start at`;
  return eras.flatMap((era, n) => {
    const label = eras[n + 1] ? "" : `${name} ${percent(era.barrier ?? 0, 1).replace(".0", "")}`;
    return era.barrier ? [[label, era.barrier, start(era), start(eras[n + 1])]] : [];
  });
}

/** @param {Span} span */
function drawCapital(span) {
  const allocations = walk.fork.events.slice(0, walk.position).filter((event) => event.allocation);
  const since = allocations[0]?.year ?? Infinity;
  const now = current();
  const capitals = series(walk.fork, (event) => balance(event, "reserve")).filter(
    ([year]) => year >= since,
  );
  const kept = allocations.map((event) => [event.year, event.allocation?.[0] ?? 0]);
  if (kept.length) kept.push([now.year, kept[kept.length - 1][1]]);
  /** @param {Points} points @param {string} name @param {string} colour @param {string} dash */
  const line = (points, name, colour, dash) => ({
    points,
    colour,
    dash,
    label: `${name} ${amount(points.at(-1)?.[1] ?? 0, 1)}`,
  });
  const lines = [
    line(capitals, "Capital", BLUE, ""),
    line(kept, "Solidarity reserve", ORANGE, "7 3"),
  ];
  timeChart("capital", {
    span,
    lines,
    format: (/** @type {number} */ value) => money(value, 0),
    fromZero: true,
  });
  drawAllocation(allocations.findLast((event) => event.action === "allocation"));
}

// What an allocation did to the pension at each age, from the records on either side of it.
/** @param {StepperEvent | undefined} event */
function drawAllocation(event) {
  const [, protection, excess] = event?.allocation ?? [];
  $("allocated").textContent = event
    ? `${event.date}: protection ${amount(protection)}, excess return ${amount(excess)}`
    : "There has been none yet.";
  const points = Object.entries(walk.fork.pensions).flatMap(([born, records]) => {
    if (!event) return [];
    const place = records.findIndex(([number]) => number === event.number);
    const before = records[place - 1]?.[1];
    return before && !born.includes(",")
      ? [[Number(event.date.slice(0, 4)) - Number(born), records[place][1] / before - 1]]
      : [];
  });
  if (points.length < 2) return cleared("allocation");
  points.sort((a, b) => a[0] - b[0]);
  const lines = [{ points, colour: BLUE, dash: "", label: "" }];
  lineChart("allocation", {
    span: [points[0][0], points[points.length - 1][0] + 2],
    lines,
    levels: [["", 0]],
    format: (/** @type {number} */ value) => percent(value, 1),
  });
}

// In a daily run these keep to the pool's weeks, so that the three can be read together.
/** @param {Span} span */
function drawYieldsAndHedge(span) {
  /** @type {(read: Gauge) => (fork: Fork) => Points} */
  const recent = (read) => (fork) => series(fork, read).filter(([year]) => year >= span[0]);
  /** @param {number} value */
  const rate = (value) => percent(value, 2);
  /** @param {number} value */
  const share = (value) => percent(value, 0);
  timeChart("yields", {
    span,
    format: rate,
    lines: forkLines(
      recent((event) => event.rate),
      rate,
    ),
  });
  /** @type {Gauge} */
  const hedged = (event) =>
    balance(event, "reserve") ? balance(event, "swap fixed leg") / balance(event, "reserve") : null;
  $("hedge-note").textContent = `as a share of the ${own("reserve")}`;
  timeChart("hedge", {
    span,
    format: share,
    lines: forkLines(recent(hedged), share),
    fromZero: true,
    least: 1,
  });
}

// Show the panels, buttons and seats that this fork has, and put the fund's first chart first.
function fitToFund() {
  const { events, seats } = walk.fork;
  const classes = document.body.classList;
  classes.toggle(
    "has-capital",
    events.some((event) => event.allocation),
  );
  classes.toggle("has-yields", walk.data.collateral || walk.data.charts.includes("interest_rate"));
  classes.toggle("leads-with-pension", walk.data.charts[0] !== "funding_ratio");
  $("risk-panel").hidden = !events.some((event) => event.gauges[RISK]);
  $("crash").hidden = !events.some(
    (event) => balance(event, "portfolio") || balance(event, "market portfolio"),
  );
  $("pension-panel").hidden =
    !walk.hasMembers && events.every((event) => event.gauges[INDEX] === 1);
  const meets = events.some(LANDMARKS.board);
  $("begin-board").hidden = $("next-board").hidden = $("board-key").hidden = !meets;
  $("begin-dry").hidden = $("next-dry").hidden = !events.some(LANDMARKS.dry);
  for (const name of ["rebalancing", "allocation", "call"])
    $(`next-${name}`).hidden = !events.some(
      name === "rebalancing" ? (event) => event.decision?.[0] === name : LANDMARKS[name],
    );
  const list = /** @type {HTMLSelectElement} */ (cleared("seat"));
  add(list, "option", { value: "none" }, "The rules decide");
  for (const seat of seats) add(list, "option", { value: seat }, `I am the ${seat}`);
  list.value = walk.seat ?? "none";
}
