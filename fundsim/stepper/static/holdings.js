// The asset classes of a fund that holds them apart: a bar for each weight, against its target.

const inWords = (name) => capital(name === "uninvested" ? "uninvested cash" : name.replaceAll("_", " "));

// An event carries the holdings only where they have changed, so the others take the last ones.
function carryHoldings(events) {
  events.forEach((event, n) => (event.holdings ??= events[n - 1]?.holdings));
}

function drawHoldings() {
  const holdings = current().holdings, table = cleared("weights");
  $("holdings").hidden = !holdings;
  if (!holdings) return;
  const before = walk.fork.events[walk.position - 2]?.holdings ?? {};
  const shares = Object.values(holdings).flatMap(([, weight, target, reported]) => [weight, target, reported ?? 0]);
  // The scale moves in tenths, so that it stands still from one event to the next.
  const low = Math.floor(10 * Math.min(0, ...shares)) / 10, high = Math.ceil(10 * Math.max(...shares) + 0.2) / 10;
  const along = (share) => (100 * (share - low)) / (high - low);
  const isStale = Object.values(holdings).some(([, , , reported]) => reported !== null);
  $("reported-key").hidden = !isStale;

  const header = add(table, "tr");
  for (const title of ["Class", "", "Weight", "Target", isStale ? "Reported" : "", "Value"]) add(header, "th", {}, title);
  for (const [name, [value, weight, target, reported, isLiquid]] of Object.entries(holdings)) {
    const row = add(table, "tr", { class: before[name]?.[0] === value ? "" : "changed" }), title = add(row, "td");
    if (walk.id) add(title, "button", { class: "link", title: "Why?" }, inWords(name)).onclick = () => send(`why ${name} weight`);
    else title.textContent = inWords(name);
    if (!isLiquid) add(title, "span", { class: "soft" }, " (illiquid)");
    const track = add(add(row, "td"), "div", { class: "track", "aria-hidden": "true" });
    Object.assign(add(track, "div", { class: "bar" }).style, { left: `${along(Math.min(weight, 0))}%`, width: `${Math.abs(along(weight) - along(0))}%` });
    add(track, "div", { class: "target" }).style.left = `${along(target)}%`;
    if (reported !== null) add(track, "div", { class: "reported" }).style.left = `${along(reported)}%`;
    for (const text of [percent(weight), percent(target), reported === null ? "" : percent(reported), amount(value)]) add(row, "td", {}, text);
  }
}

function offerShocks(names) {
  const titles = { equities: "All shares", portfolio: "Whole portfolio", currency: "Foreign currencies", inflation: "Consumer prices", market_portfolio: "Market units" };
  $("shock").hidden = !names.length;
  for (const name of names) add($("shocked"), "option", { value: name }, titles[name] ?? inWords(name.replace("classes.", "the class ")));
  if (names.includes("equities")) $("shocked").value = "equities";
  $("shock").onsubmit = (submission) => {
    submission.preventDefault();
    const size = $("shock-size").value.replaceAll(" ", "");
    if (size) send(`shock ${$("shocked").value}=${inUnitsOf($("shock-size"), size)}`);
    else tell("Give the shock a size, such as -30%.");
  };
}
