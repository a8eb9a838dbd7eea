// Groups of members. They are facts about the fund, so they go into the baseline.

import { h, warning } from "./dom.js";
import { isBlank, labelled, onceComplete } from "./fields.js";
import { store, update } from "./store.js";

const TABLE = "members.groups";

/** @type {Record<string, unknown>} */
const USUAL = { share: "none", mortality: 1, pay: 1, retirement_shift: "none" };
const MULTIPLE = { unit: "times", high: 100, is_optional: true, unset: "1" };

/** @type {Field[]} */
const COLUMNS = [
  { name: "name", label: "Group", kind: "text" },
  { name: "share", label: "Share", kind: "number", unit: "%", is_optional: true },
  { name: "mortality", label: "Death rates", kind: "number", ...MULTIPLE },
  { name: "pay", label: "Pay", kind: "number", ...MULTIPLE },
  {
    name: "retirement_shift",
    label: "Retires later by",
    kind: "number",
    unit: "years",
    is_whole: true,
    is_optional: true,
    unset: "0",
  },
];

/** @param {Row[]} rows */
function enter(rows) {
  const base = Object.fromEntries(
    Object.entries(store.state.base).filter(([key]) => !key.startsWith(TABLE)),
  );
  for (const name of store.form?.own_groups ?? []) {
    if (!rows.some((row) => row.name === name)) base[`${TABLE}.${name}`] = "none";
  }
  for (const row of rows) {
    const name = row.name.replaceAll(".", ""); // a point would part the key
    for (const [key, usual] of Object.entries(USUAL)) {
      base[`${TABLE}.${name}.${key}`] = isBlank(row[key]) ? usual : row[key];
    }
  }
  update({ base });
}

export function groupsSection() {
  if (!store.form?.has_members) return null;
  const rows = Object.entries(store.form.groups ?? {}).map(([name, group]) => ({
    ...Object.fromEntries(Object.entries(group).filter(([, value]) => value !== "none")),
    name,
  }));
  const binding = onceComplete("groups", COLUMNS, rows, enter);
  const fault = store.form.problem;
  /** @type {Field} */
  const field = {
    name: "groups",
    label: "Groups of members",
    kind: "rows",
    columns: COLUMNS,
    can_be_empty: true,
    names_rows: true,
    adds: "Add a group",
    hint: "Shares add up to 100%, unless your file names each member's group. Death rates and pay are multiples of the fund's.",
  };
  return h(
    "section",
    { id: "groups-section" },
    labelled(field, binding, {
      problem: fault?.key.startsWith(TABLE) ? fault.message : undefined,
      after: binding.waits && warning(binding.waits),
    }),
  );
}
