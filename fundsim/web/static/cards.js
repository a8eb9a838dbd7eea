// A file's card: what was read from it, a chart of that, and fields for what it does not say.

import { chart, fold } from "./document.js";
import { h, problem, remark, warning } from "./dom.js";
import { labelled } from "./fields.js";
import { ask } from "./server.js";
import { page, store, working } from "./store.js";

const CHART_HEIGHT = 210;

/** Fetch every file's card, unless newer ones arrive meanwhile. */
export async function loadCards() {
  const known = store.cards;
  const cards = await ask("uploads");
  if (store.cards === known) store.cards = cards;
}

/** @param {Card} card @param {Field} field */
function question(card, field) {
  const id = `file:${card.name}:${field.name}`;
  /** @type {Binding} */
  const binding = {
    id,
    get: () => (store.drafts.has(id) ? store.drafts.get(id) : field.value),
    set: (value) => {
      store.drafts.set(id, value);
      working(`Reading ${card.name}…`, async () => {
        const read = await ask("tell", { name: card.name, answers: { [field.name]: value } });
        store.cards = store.cards.map((each) => (each.name === card.name ? read : each));
        if (store.state.use === "setup") await page.load();
      });
    },
  };
  const unset = field.is_required || field.kind !== "choice" ? undefined : "As the file shows";
  return labelled({ ...field, unset }, binding, { problem: field.problem });
}

/** @param {[string, string][]} facts */
const factsTable = (facts) =>
  h(
    "dl",
    {},
    facts.map(([title, fact]) => [h("dt", {}, title), h("dd", {}, fact)]),
  );

/** @param {Card} card @param {boolean} isKindKnown */
export function cardBody(card, isKindKnown) {
  /** @param {Field[] | undefined} fields */
  const questions = (fields) =>
    (fields ?? [])
      .filter((each) => !isKindKnown || each.name !== "kind")
      .map((each) => question(card, each));
  const facts = Object.entries(card.facts ?? {});
  const details = facts.filter(([title]) => /^(Values|Columns|Sheet|Unit)/.test(title));
  // Until a column is chosen, a chart would show one that may not be read.
  const awaitsColumn = card.questions?.some((each) => each.name === "column" && !each.value);
  return [
    problem(card.problem),
    h("div", { class: "questions" }, questions(card.questions)),
    card.warnings?.map(warning),
    card.chart &&
      !awaitsColumn &&
      chart(card.chart, `What is read from ${card.name}`, CHART_HEIGHT),
    card.chart && awaitsColumn && remark("Choose the column to see its figures."),
    factsTable(facts.filter((fact) => !details.includes(fact))),
    card.more &&
      fold(`more:${card.name}`, "Is it read wrongly? Say how to read it", () => [
        questions(card.more),
        factsTable(details),
      ]),
  ];
}
