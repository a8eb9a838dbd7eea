// The board's limits, by which every variant is judged.

import { h, warning } from "./dom.js";
import { labelled, onceComplete } from "./fields.js";
import { store, update } from "./store.js";

const LOW_RATIO = "a low funding ratio";

/** @type {Choice[]} */
const RISKS = [
  [LOW_RATIO, "A funding ratio below a level"],
  ["cut_chance", "A cut in pensions"],
  ["negative_surplus_chance", "A negative surplus"],
];

/** @param {Row} row */
const applies = (row) => row.risk === LOW_RATIO;

/** @type {Field[]} */
const COLUMNS = [
  { name: "risk", label: "The chance of", kind: "choice", choices: RISKS },
  { name: "funding_ratio_below", label: "Level", kind: "number", unit: "%", applies },
  {
    name: "year",
    label: "In year of the run",
    kind: "number",
    is_whole: true,
    is_optional: true,
    unset: "any",
    applies,
  },
  { name: "at_most", label: "At most", kind: "number", unit: "%" },
];

/** Tell whether a limit is of a kind that the fields can show. @param {Row} limit */
const isOnAChance = (limit) =>
  "at_most" in limit && RISKS.some(([risk]) => risk === (limit.metric ?? LOW_RATIO));

/** @param {Row} row */
function limitOf({ risk, funding_ratio_below, year, at_most }) {
  if (risk !== LOW_RATIO) return { metric: risk, at_most };
  return { funding_ratio_below, year: year ?? undefined, at_most };
}

export function limitsSection() {
  const limits = Object.entries(store.form?.limits ?? {});
  const others = limits.filter(([, limit]) => !isOnAChance(limit));
  const rows = limits
    .filter(([, limit]) => isOnAChance(limit))
    .map(([, limit]) => ({ ...limit, risk: limit.metric ?? LOW_RATIO }));
  const binding = onceComplete("limits", COLUMNS, rows, (own) => {
    const named = own.map((row, place) => [`limit_${place + 1}`, limitOf(row)]);
    update({ limits: Object.fromEntries([...others, ...named]) });
  });
  const fault = store.form?.problem;
  /** @type {Field} */
  const field = {
    name: "limits",
    label: "The board's limits",
    kind: "rows",
    columns: COLUMNS,
    can_be_empty: true,
    adds: "Add a limit",
    hint: "The answer says which variants keep within them.",
  };
  if (others.length) field.hint += ` The fund has ${others.length} more, on other figures.`;
  return h(
    "section",
    { id: "limits-section" },
    labelled(field, binding, {
      problem: fault?.key.startsWith("limits") ? fault.message : undefined,
      after: binding.waits && warning(binding.waits),
    }),
  );
}
