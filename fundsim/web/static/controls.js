// The settings of a fund. The server describes them from the scenario's schema.

import { button, h, remark, warning } from "./dom.js";
import { labelled, onceComplete, totalOf } from "./fields.js";
import { shownNumber } from "./numbers.js";
import { SETUP, areSame, redraw, store, update } from "./store.js";

const SOMETHING_ELSE = "Something else…";
const MOST_FOUND = 40;

/** @param {string} key */
const isSelector = (key) => /\.(rule|model)$/.test(key) && !key.endsWith("rebalancing.rule");

/** @param {string} key */
const tableOf = (key) => (isSelector(key) ? key.replace(/\.\w+$/, "") : key);

/** @param {Control} control */
const idOf = (control) => `key:${control.key}`;

/**
 * Set a key. Another rule, or a table that is switched off, takes the changes to its keys with it.
 * @param {Control} control @param {any} value
 */
function change(control, value) {
  const table = tableOf(control.key);
  const changes = Object.fromEntries(
    Object.entries(store.state.changes).filter(([key]) => !`${key}.`.startsWith(`${table}.`)),
  );
  const isInNewRule = Object.keys(changes).some(
    (key) => isSelector(key) && control.key.startsWith(`${tableOf(key)}.`),
  );
  const wanted = value ?? (control.is_optional ? "none" : undefined);
  const usual = control.kind === "table" ? Boolean(control.baseline) : (control.baseline ?? "none");
  const isUsual = areSame(wanted, control.baseline_entries ?? usual);
  if (wanted !== undefined && (!isUsual || isInNewRule)) {
    const dropsTable = wanted === "none" && !control.options.includes("none");
    if (control.kind === "table") changes[table] = wanted ? {} : "none";
    else changes[dropsTable ? table : control.key] = wanted;
  }
  store.entered.set(idOf(control), value);
  update({ changes });
}

/** @param {Control} control @returns {Field} */
function numberField(control) {
  const size = Math.abs(
    Number(control.baseline) || Number(control.value) || Math.min(control.high || 1, 1),
  );
  const rough = 10 ** Math.floor(Math.log10(size) - 1);
  let step = control.is_whole || Number.isInteger(size) ? Math.max(rough, 1) : rough;
  if (control.unit === "%")
    step = size >= 0.1 || (control.high ?? 0) >= 0.99 ? 0.05 : Math.max(rough, 0.001);
  else if (control.unit === "times") step = 0.1;
  return {
    name: "value",
    label: control.label,
    kind: "number",
    unit: control.unit === "money" ? store.form?.currency || "money" : control.unit,
    low: control.low,
    high: control.high,
    is_whole: control.is_whole,
    unset: control.is_optional ? "not set" : undefined,
    next: (now, sign) => now + sign * step,
  };
}

/** @param {Control} control @returns {Field} */
function fieldOf(control) {
  const named = { name: control.key, label: control.label };
  const unset = control.is_optional ? "not set" : undefined;
  if (control.kind === "number") return numberField(control);
  if (control.kind === "switch" || control.kind === "table") return { ...named, kind: "switch" };
  if (control.kind === "text" || store.unfolded.has(idOf(control))) {
    return { ...named, kind: "text", unset };
  }
  const files = store.work.files.filter((name) => !name.endsWith(".toml"));
  const options = control.kind === "file" ? files : control.options;
  const more = control.kind === "suggestion" ? [SOMETHING_ELSE] : [];
  const choices = [...options, ...more].map((each) => /** @type {Choice} */ ([each, each]));
  return { ...named, kind: "choice", choices, unset };
}

/** A table of numbers, such as weights by class or rates by maturity. @param {Control} control */
function asRows(control) {
  const isNamed = ["Class", "Group"].includes(control.by);
  const isMix = control.key === "portfolio.weights";
  /** @type {Field} */
  const first = { name: "at", label: control.by, kind: isNamed ? "text" : "number", high: 999 };
  if (control.by === "Year of birth") first.is_whole = true;
  if (isMix && store.form?.classes?.length) {
    first.kind = "choice";
    first.choices = store.form.classes.map((name) => [name, capital(name.replaceAll("_", " "))]);
  }
  const second = { ...numberField(control), label: isMix ? "Weight" : "Value", unset: undefined };
  if (isMix) second.next = (now, sign) => now + sign * 0.01;
  const rows = Object.entries(control.entries ?? {}).map(([at, value]) => ({
    at: isNamed ? at : Number(at),
    value,
  }));
  const binding = onceComplete(idOf(control), [first, second], rows, (own) => {
    change(control, own.length ? Object.fromEntries(own.map((row) => [row.at, row.value])) : null);
  });
  const { total, text } = totalOf(binding.get().map((/** @type {Row} */ row) => row.value));
  const rest = total > 100 ? "What is over 100% is borrowed." : "The rest is held in cash.";
  /** @type {Field} */
  const field = { ...second, label: control.label, kind: "rows", columns: [first, second] };
  field.names_rows = isNamed;
  field.can_be_empty = true;
  field.adds = isMix ? "Add a class" : undefined;
  const sum = isMix && (total === 100 ? remark(text) : warning(`${text} ${rest}`));
  return { field, binding, after: [binding.waits && warning(binding.waits), sum] };
}

/** @param {Control} control */
function asOneValue(control) {
  const id = idOf(control);
  /** @type {Binding} */
  const binding = {
    id,
    get: () => (store.entered.has(id) ? store.entered.get(id) : control.value),
    set: (value) => {
      if (value !== SOMETHING_ELSE) return change(control, value);
      store.unfolded.add(id);
      redraw();
      document.getElementById(id)?.focus();
    },
  };
  return { field: fieldOf(control), binding, after: [] };
}

/** @param {Control} control */
function controlRow(control) {
  const isTable = control.entries || (control.by && !control.takes_one);
  const { field, binding, after } = isTable ? asRows(control) : asOneValue(control);
  const differs = control.key in store.state.changes;
  const { baseline } = control;
  field.hint = control.doc;
  if (control.unit === "no unit") field.hint += " It has no unit.";
  if (
    differs &&
    !isTable &&
    control.kind !== "table" &&
    baseline !== null &&
    baseline !== undefined
  ) {
    const unit = field.unit === "%" ? "%" : "";
    const usual = typeof baseline === "number" ? shownNumber(field, baseline) + unit : baseline;
    field.hint += ` Baseline: ${usual}.`;
  }
  const fault = store.form?.problem;
  const problem = fault?.key === control.key ? fault.message : undefined;
  return labelled(field, binding, { problem, differs, title: control.key, after });
}

function featured() {
  const controls = store.form?.controls ?? [];
  return SETUP.uses[store.state.use ?? ""].keys.flatMap((key) =>
    controls.filter((each) =>
      key.endsWith(".") ? each.key.startsWith(key) && each.value !== null : each.key === key,
    ),
  );
}

export const featuredControls = () => h("div", { id: "featured" }, featured().map(controlRow));

/** List the controls that have all of the words, with the likeliest first. @param {string[]} words */
function matching(words) {
  /** @param {string} text */
  const hits = (text) => {
    const own = text.toLowerCase().split(/[^\p{L}\d]+/u);
    return words.filter((word) => own.some((each) => each.startsWith(word))).length;
  };
  /** @param {Control} each */
  const score = (each) =>
    2 * hits(each.words) + 2 * hits(each.label) + hits(each.doc) + (each.value === null ? 0 : 3);
  return (store.form?.controls ?? [])
    .filter((each) => hits(`${each.label} ${each.key} ${each.doc} ${each.words}`) === words.length)
    .sort((one, other) => score(other) - score(one));
}

/** The search, and the settings that it finds or that have been changed. */
export function otherControls() {
  const shown = featured();
  const others = (store.form?.controls ?? []).filter((each) => !shown.includes(each));
  // Without its last letters, "equities" finds "equity", and "costs" finds "cost".
  const words = (store.search.toLowerCase().match(/[\p{L}\d]+/gu) ?? []).map((word) =>
    word.length > 3 ? word.replace(/(ies|y|s)$/, "") : word,
  );
  const showsAll = store.unfolded.has("all");
  const found = words.length ? matching(words) : showsAll ? others : [];
  const best = words.length && !showsAll ? found.slice(0, MOST_FOUND) : found;
  const marked = others.filter(
    (each) => each.key in store.state.changes || each.key === store.form?.problem?.key,
  );
  const toggle = () => {
    if (!store.unfolded.delete("all")) store.unfolded.add("all");
    redraw();
  };
  /** @param {Control} control */
  const pointerTo = (control) =>
    button(`${control.label} (it is above)`, () => $(idOf(control)).focus(), {
      class: "link above",
    });
  const count = words.length
    ? `${found.length} that were found`
    : `${others.length} other settings`;
  return [
    h("label", { for: "search" }, "Find any other setting"),
    h("input", {
      id: "search",
      type: "search",
      placeholder: "interest rate, equity, longevity, costs…",
      autocomplete: "off",
      shows: store.search,
      oninput: (/** @type {FieldEvent} */ event) => {
        store.search = event.target.value;
        redraw();
      },
    }),
    h(
      "div",
      { id: "found" },
      [...new Set([...best, ...marked])].map((each) =>
        shown.includes(each) ? pointerTo(each) : controlRow(each),
      ),
      words.length > 0 && !found.length && remark("No setting of this fund has those words."),
    ),
    (!words.length || found.length > MOST_FOUND) &&
      button(showsAll ? "Show fewer settings" : `Show all ${count}`, toggle, {
        id: "show-all",
        class: "link soft",
        "aria-expanded": String(showsAll),
      }),
  ];
}
