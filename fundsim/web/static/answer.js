// The answer: the report's own document, one member's figures, and the paths that can be opened.

import { blocksOf, fold, sectionOf, table } from "./document.js";
import { button, h, problem, remark, warning } from "./dom.js";
import { entry, labelled } from "./fields.js";
import { ask, post } from "./server.js";
import { amend, page, redraw, store, update, working } from "./store.js";

/** @type {Record<string, string>} */
const NOTABLE_TITLES = { median: "A typical path", bad: "A bad path", worst: "The worst path" };
const USUAL_AGE = 45;
const DOWNLOADS = [
  ["Report", "report", "report.html"],
  ["Workbook", "workbook", "study.xlsx"],
  ["Scenario", "scenario", "scenario.toml"],
  ["Everything, with the data", "bundle", "fundsim-study.zip"],
];

const isStale = () => store.typos.size > 0 || ["waiting", "refused"].includes(store.phase);

/** Say why there is no answer, unless a field does. */
function obstacle() {
  const fault = store.phase === "refused" ? store.form?.problem : undefined;
  if (fault?.pin !== undefined)
    return "A pinned variant cannot run. The reason is shown beside it.";
  const hasField = (/** @type {string} */ key) =>
    /^(run\.|limits|members\.groups)/.test(key) ||
    store.form?.controls.some((each) => each.key === key);
  if (store.typos.size || (fault && hasField(fault.key))) {
    return "A setting needs attention. The reason is shown beside it.";
  }
  return fault?.message ?? store.failure;
}

/** The first page, and with it every note, since a note may say why a figure is missing. @param {Answer} answer */
function firstPage({ document: report, names }) {
  const first = report.sections.filter((each) => each.reach === "first page");
  const notes = report.sections.filter(
    (each) => !first.includes(each) && (each.closes || each.reach === "technical"),
  );
  return h(
    "div",
    { id: "findings", class: "result document" },
    h("h2", { class: "name" }, report.title),
    remark(report.extent),
    names.length < 2 &&
      remark(
        "Change a setting, and the changed fund is set against this baseline on the same paths.",
      ),
    [...first, ...notes].map(sectionOf),
  );
}

/** @param {Answer} answer */
function figures({ document: report }) {
  const shown = report.sections.filter(
    (each) => ["summary", "figures"].includes(each.reach) && !each.closes,
  );
  const further = report.sections.filter((each) => each.reach === "report");
  return h(
    "section",
    { id: "figures", class: "result document" },
    h("div", { id: "metrics" }, shown.map(sectionOf)),
    further.map((each) => {
      const title = each.title || "More charts";
      return fold(`section:${title}`, title, () => blocksOf(each));
    }),
  );
}

/** @param {Answer} answer */
function oneMember({ lives, names, awaits_cohorts: isEarly }) {
  const years = Object.keys(lives);
  const id = "generations";
  if (names.length < 2 || !store.form?.has_members) return null;
  if (isEarly)
    return h("section", { id }, remark("The figures for one member come with the next answer."));
  if (!years.length) return null;
  const wanted = String(store.state.born);
  const born =
    wanted in lives ? wanted : (years.findLast((year) => lives[year].age >= USUAL_AGE) ?? years[0]);
  const life = lives[born];
  /** @type {Choice[]} */
  const choices = years.map((year) => {
    const { age } = lives[year];
    return [year, age < 0 ? year : `${year} (aged ${age} at the opening)`];
  });
  /** @type {Binding} */
  const binding = { id: "born", get: () => born, set: (year) => amend({ born: year }) };
  const rows = life.rows.map((cells, place) => [
    names[place],
    ...cells.map(([figure, change]) => [figure, " ", h("span", { class: "soft" }, change)]),
  ]);
  const money = store.form.currency ? `${store.form.currency} a year` : "a year";
  const isYoungerLeftOut = !store.state.lifetimes;
  return h(
    "section",
    { id, class: "result document" },
    h(
      "h2",
      {},
      h("label", { for: "born" }, "For someone born in"),
      " ",
      entry({ name: "born", label: "", kind: "choice", choices }, binding, {}),
    ),
    life.is_cut_short &&
      warning(
        "The run ends before this member's life does. The first years can show a gain where the whole life shows a loss.",
      ),
    h(
      "div",
      { id: "cohort" },
      table(
        ["", ...life.headings],
        rows,
        life.headings.map((_, place) => place + 1),
      ),
    ),
    remark(
      `Amounts are ${money}, at the prices of the opening. They are means over all who were born in that year, also those who have left. ≈ marks a change that is within noise.`,
    ),
    isYoungerLeftOut && button("Follow whole lives", () => update({ lifetimes: true })),
  );
}

/** @param {Answer} answer @param {number} variant @param {string} name */
function openPath(answer, variant, name) {
  return working("Recording every event of the path. This takes some seconds…", async () => {
    store.turn += 1; // no sharper answer is waited for, unless the path cannot be opened
    const asked = { variant, path: answer.notable[variant][name], fund: store.state.fund };
    const { key } = await ask("walk", asked).catch((error) => {
      page.load();
      throw error;
    });
    location.assign(`stepper?walk=${key}`);
  });
}

/** @param {Answer} answer */
function paths(answer) {
  const { names, meanings } = answer;
  const variant = () => {
    const place = names.lastIndexOf(store.walked ?? "");
    return place > 0 ? place : names.length - 1;
  };
  /** @type {Choice[]} */
  const choices = names.slice(1).map((name) => [name, name]);
  /** @type {Binding} */
  const binding = {
    id: "walked",
    get: () => names[variant()],
    set: (name) => {
      store.walked = name;
      redraw();
    },
  };
  const cards = Object.entries(meanings).map(([name, meaning]) =>
    h(
      "button",
      { id: `path-${name}`, disabled: isStale(), onclick: () => openPath(answer, variant(), name) },
      h("strong", {}, NOTABLE_TITLES[name] ?? capital(name)),
      h("span", { class: "soft" }, `${capital(meaning)}.`),
    ),
  );
  return h(
    "section",
    { id: "walks", class: "result" },
    h("h2", {}, "Step through one path"),
    names.length > 2 &&
      labelled(
        { name: "walked", label: "Set beside the baseline", kind: "choice", choices },
        binding,
      ),
    h("div", { id: "notable", class: "cards" }, cards),
  );
}

/** @param {string} what @param {string} file */
function download(what, file) {
  return working("Writing the file…", async () => {
    const href = URL.createObjectURL(await (await post("download", { what })).blob());
    Object.assign(document.createElement("a"), { href, download: file }).click();
  });
}

function downloads() {
  const buttons = DOWNLOADS.map(([text, what, file]) =>
    button(text, () => download(what, file), { disabled: isStale() }),
  );
  return h(
    "section",
    { id: "downloads", class: "result" },
    h("h2", {}, "Take it with you"),
    h("div", { class: "row" }, buttons),
    remark(
      "The last one can be dropped on this page again. It also has the command that gives the same figures.",
    ),
  );
}

export function results() {
  const { answer } = store;
  const stepsFirst = store.state.use === "step";
  return h(
    "div",
    { id: "results", class: isStale() ? "column stale" : "column" },
    answer && stepsFirst && paths(answer),
    h(
      "section",
      { id: "verdict" },
      h(
        "div",
        { class: "row heading" },
        h("h2", {}, "3. See what it does"),
        h("span", { id: "progress", class: "soft", role: "status" }, store.progress),
      ),
      problem(obstacle(), "problem"),
      store.failure && button("Try again", page.load),
      store.form?.cautions?.map(warning),
      answer && firstPage(answer),
    ),
    answer && [oneMember(answer), figures(answer), !stepsFirst && paths(answer), downloads()],
  );
}
