// The answer: its sentences, tables and charts, and the paths that can be opened from it.

const NOTABLE_TITLES = { median: "A typical path", bad: "A bad path", worst: "The worst path" };
const colourOf = (place) => FORK_STYLES[place][0];
const shortName = (place) => (place ? `Variant ${place}` : "Baseline");

function drawTable(id, rows) {
  const table = cleared(id), header = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  add(header, "td");
  bench.answer.names.forEach((name, place) => {
    add(header, "th", { scope: "col", style: `color: ${colourOf(place)}` }, place ? `${shortName(place)}: ${name}` : shortName(place));
  });
  for (const { label, cells } of rows) {
    const row = add(body, "tr");
    add(row, "th", { scope: "row" }, label);
    for (const [figure, beneath] of cells) add(add(row, "td", {}, figure), "span", { class: "soft" }, beneath);
  }
}

function fillSelect(id, options, chosen) {
  const select = $(id), listed = JSON.stringify(options);
  if (select.dataset.options !== listed) {
    select.replaceChildren(); // only when needed, since it would close a list that is open
    for (const [value, text] of options) add(select, "option", { value }, text);
  }
  select.dataset.options = listed;
  select.value = chosen;
}

function drawGenerations() {
  const { births, gains } = bench.answer, years = Object.keys(births);
  $("generations").classList.toggle("outdated", bench.answer.awaits_cohorts);
  if (bench.answer.awaits_cohorts) return; // the earlier figures stay, dimmed, so that the page does not jump
  $("generations").hidden = !years.length;
  if (!years.length) return;
  const born = bench.state.born in births ? bench.state.born : years[years.length >> 1];
  fillSelect("born", years.map((year) => [year, year]), born);
  drawTable("cohort", births[born]);
  lineChart("gains", {
    span: [Number(years[0]), Math.max(years.at(-1), Number(years[0]) + 1)],
    format: (value) => `${value > 0 ? "+" : ""}${tidy(100 * value)}%`,
    levels: [["Baseline", 0]],
    bands: gains.map((own, n) => ({ shade: 0.15, colour: colourOf(n + 1), points: own.map(([year, gain, margin]) => [year, gain - margin, gain + margin]) })),
    lines: gains.map((own, n) => ({ points: own.map((point) => point.slice(0, 2)), colour: colourOf(n + 1), dash: FORK_STYLES[n + 1][1], label: shortName(n + 1) })),
  });
}

function drawDeficits() {
  const { deficits, start } = bench.answer;
  $("deficit-chart").hidden = deficits[0].length < 2 || !deficits.flat().some(Boolean);
  if ($("deficit-chart").hidden) return;
  const line = (shares, n) => ({ points: shares.map((share, year) => [start + year, share]), colour: colourOf(n), dash: FORK_STYLES[n][1], label: shortName(n) });
  lineChart("deficits", { span: [start, start + deficits[0].length - 1], format: (value) => `${tidy(100 * value)}%`, lines: deficits.map(line), fromZero: true, least: 0 });
}

function drawNotable() {
  const { names, meanings } = bench.answer, chosen = $("walked").value;
  $("walked-row").hidden = names.length < 2;
  const options = names.map((name, place) => [place, `${shortName(place)}: ${name}`]).slice(1);
  fillSelect("walked", options, $("walked").dataset.options === JSON.stringify(options) ? chosen : names.length - 1);
  if ($("notable").children.length) return;
  for (const [name, meaning] of Object.entries(meanings)) {
    const button = add($("notable"), "button", { id: `path-${name}` });
    add(button, "strong", {}, NOTABLE_TITLES[name] ?? capital(name));
    add(button, "span", { class: "soft" }, `${capital(meaning)}.`);
    button.onclick = () => openPath(name);
  }
}

function drawAnswer() {
  const { answer } = bench, findings = cleared("findings");
  for (const id of ["figures", "walks", "downloads"]) $(id).hidden = !answer;
  if (!answer) return void ($("generations").hidden = true);
  for (const [lead, points] of answer.findings) {
    add(findings, "p", { class: points.length ? "here" : "" }, capital(lead));
    const list = points.length && add(findings, "ul");
    for (const point of points) add(list, "li", {}, point);
  }
  if (answer.names.length < 2) add(findings, "p", { class: "soft" }, "Change a setting, and the changed fund is set against this baseline on the same paths.");
  drawGenerations();
  drawTable("metrics", answer.rows);
  drawDeficits();
  drawNotable();
  const notes = cleared("notes");
  for (const note of answer.notes) add(notes, "p", {}, note);
}
