// The labelled fields of all pages: settings, the questions on a file's card, and the form.

import { button, h, problem, remark, unentered } from "./dom.js";
import { readNumber, shownNumber, tidy } from "./numbers.js";
import { redraw, store } from "./store.js";

const UNSAID_UNITS = ["no unit", "(year)"];

/** @param {unknown} value */
export const isBlank = (value) => value === undefined || value === null || value === "";

/**
 * A field with its label, its problem and its hint.
 * @param {Field} field @param {Binding} binding
 * @param {{problem?: string, differs?: boolean, title?: string, after?: Child}} extras
 */
export function labelled(field, binding, extras = {}) {
  const { id } = binding;
  const typo = [...store.typos].find(([own]) => own === id || own.startsWith(`${id}/`));
  const fault = typo?.[1].fault ?? extras.problem;
  const isWide = field.kind === "rows" || field.kind === "file";
  const classes = ["control", isWide && "broad", extras.differs && "differs"];
  const described = { "aria-describedby": `${id}:about`, "aria-invalid": fault ? "true" : null };
  return h(
    "div",
    { key: id, class: classes.filter(Boolean).join(" ") },
    h("label", { for: id, id: `${id}:label`, title: extras.title }, field.label),
    field.kind === "rows"
      ? rowsEditor(field, binding)
      : h("div", { class: "field" }, entry(field, binding, described)),
    h("div", { id: `${id}:about`, class: "about" }, problem(fault), remark(field.hint)),
    extras.after,
  );
}

/** @param {Field} field @param {Binding} binding @param {Record<string, any>} props @returns {Child} */
export function entry(field, binding, props) {
  const own = { id: binding.id, ...props };
  if (field.kind === "number") return numberEntry(field, binding, own);
  if (field.kind === "text") {
    return textBox(field, String(binding.get() ?? ""), own, (text) => binding.set(text || null));
  }
  if (field.kind !== "switch") return list(field, binding, own);
  return h("input", {
    ...own,
    type: "checkbox",
    checked: binding.get() === true,
    onchange: (/** @type {FieldEvent} */ event) => binding.set(event.target.checked),
  });
}

/** @param {Field} field @param {Binding} binding @param {Record<string, any>} props */
function list(field, binding, props) {
  const value = binding.get();
  const choices = [...(field.choices ?? [])];
  if (!isBlank(value) && !choices.some(([own]) => own === value)) choices.push([value, value]);
  const unset = field.usual ? `${field.usual} (assumed)` : (field.unset ?? "Choose…");
  if (isBlank(value) || field.unset) choices.unshift(["", unset]);
  return h(
    "select",
    {
      ...props,
      shows: String(value ?? ""),
      onchange: (/** @type {FieldEvent} */ event) => {
        const [chosen] = choices.find(([own]) => String(own) === event.target.value) ?? [];
        binding.set(isBlank(chosen) ? null : chosen);
      },
    },
    choices.map(([own, text]) =>
      h("option", { key: String(own), value: String(own) }, String(text)),
    ),
  );
}

/** @param {Field} field @param {string} text @param {Record<string, any>} props @param {(text: string) => void} enter */
function textBox(field, text, props, enter) {
  /** @param {FieldEvent} event */
  const leave = ({ target }) => {
    if (!unentered.delete(target) || !target.isConnected) return;
    enter(target.value.trim());
  };
  return h("input", {
    ...props,
    autocomplete: "off",
    placeholder: field.usual ? `${field.usual} assumed` : field.unset,
    shows: text,
    oninput: (/** @type {FieldEvent} */ event) => {
      unentered.add(event.target);
      redraw();
    },
    onchange: leave,
    onblur: leave,
  });
}

/** @param {Field} field @param {Binding} binding @param {Record<string, any>} props */
function numberEntry(field, binding, props) {
  const value = binding.get();
  const shown = typeof value === "number" ? shownNumber(field, value) : String(value ?? "");
  /** @param {string} text */
  const enter = (text) => {
    const read = text ? readNumber(field, text) : { value: null };
    store.typos.delete(binding.id);
    if ("value" in read) return binding.set(read.value);
    store.typos.set(binding.id, { text, fault: read.fault });
    redraw();
  };
  const text = store.typos.get(binding.id)?.text ?? shown;
  const box = textBox(field, text, { ...props, inputmode: "decimal" }, enter);
  const hasUnit = field.unit && !UNSAID_UNITS.includes(field.unit);
  const unit = hasUnit && h("span", { class: "unit" }, field.unit);
  const name = props["aria-label"] ?? field.label;
  /** @param {number} sign @param {string} mark @param {string} verb */
  const nudge = (sign, mark, verb) => {
    const press = () => {
      const now = binding.get();
      const next = field.next?.(typeof now === "number" ? now : 0, sign) ?? now;
      store.typos.delete(binding.id);
      binding.set(Math.min(Math.max(tidy(next), field.low ?? -Infinity), field.high ?? Infinity));
    };
    return field.next && button(mark, press, { "aria-label": `${verb} ${name}` });
  };
  return [nudge(-1, "−", "Lower"), box, unit, nudge(1, "+", "Raise")];
}

/** A table of fields, to which rows can be added. @param {Field} field @param {Binding} binding */
function rowsEditor(field, binding) {
  const columns = field.columns ?? [];
  /** @returns {Row[]} */
  const rows = () => (binding.get()?.length ? binding.get() : field.can_be_empty ? [] : [{}]);
  /** @param {Field} column @param {Row} row @param {number} place */
  const cell = (column, row, place) => {
    /** @type {Binding} */
    const own = {
      id: `${binding.id}/${place}/${column.name}`,
      get: () => rows()[place]?.[column.name],
      set: (value) => binding.set(rows().with(place, { ...rows()[place], [column.name]: value })),
    };
    const name = field.names_rows && column !== columns[0] && row[columns[0].name];
    const props = {
      "aria-label": name ? `${column.label} of ${name}` : `${column.label}, row ${place + 1}`,
      "aria-invalid": store.typos.has(own.id) ? "true" : null,
    };
    const applies = column.applies?.(row) ?? true;
    return h(
      "div",
      { key: column.name, class: `cell ${column.kind}` },
      applies && h("span", { class: "soft" }, column.label),
      applies && h("div", { class: "field" }, entry(column, own, props)),
    );
  };
  /** @param {number} place */
  const remove = (place) => {
    for (const id of store.typos.keys())
      if (id.startsWith(`${binding.id}/`)) store.typos.delete(id);
    binding.set(rows().toSpliced(place, 1));
  };
  return h(
    "div",
    { id: binding.id, class: "rows", role: "group", "aria-labelledby": `${binding.id}:label` },
    rows().map((row, place) =>
      h(
        "div",
        { key: place, class: `line of-${columns.length}` },
        columns.map((column) => cell(column, row, place)),
        button("×", () => remove(place), { "aria-label": `Remove row ${place + 1}` }),
      ),
    ),
    button(field.adds ?? "Add a row", () => binding.set([...rows(), {}])),
  );
}

/**
 * Hold rows back from a question until each is filled in.
 * @param {string} id @param {Field[]} columns @param {Row[]} rows @param {(rows: Row[]) => void} enter
 * @returns {Binding & {waits: string}}
 */
export function onceComplete(id, columns, rows, enter) {
  /** @param {Row} row */
  const isComplete = (row) =>
    columns.every(
      (each) => each.is_optional || each.applies?.(row) === false || !isBlank(row[each.name]),
    );
  /** @param {Row[]} own */
  const waitsFor = (own) => {
    if (!own.every(isComplete)) return "This counts once every row is filled in.";
    const isNamed = ["name", "at"].includes(columns[0].name);
    const names = new Set(own.map((row) => row[columns[0].name]));
    return isNamed && names.size < own.length ? "Two rows are for the same thing. Change one." : "";
  };
  return {
    id,
    waits: waitsFor(store.drafts.get(id) ?? []),
    get: () => store.drafts.get(id) ?? rows,
    set: (own) => {
      store.drafts.set(id, own);
      if (waitsFor(own)) redraw();
      else enter(own);
    },
  };
}

/** Say what some weights add up to. @param {unknown[]} weights */
export function totalOf(weights) {
  const total = tidy(
    100 * weights.reduce((/** @type {number} */ sum, each) => sum + Number(each ?? 0), 0),
  );
  return { total, text: `The weights add up to ${total}%.` };
}
