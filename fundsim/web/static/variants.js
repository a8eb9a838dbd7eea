// The variants in a comparison: pinning one, making one the baseline, and those that are kept.

import { button, h, problem, remark, unentered } from "./dom.js";
import { labelled } from "./fields.js";
import { ask } from "./server.js";
import { SETUP, areSame, forgetTyping, keptOf, loadWork, store, update, working } from "./store.js";

const isChanged = () => Object.keys(store.state.changes).length > 0;

/** @param {Changes} changes */
const isPinned = (changes) => store.state.pins.some((pin) => areSame(pin, changes));

/** @param {Changes} changes */
const otherPins = (changes) => store.state.pins.filter((pin) => !areSame(pin, changes));

const hasRoom = () => store.state.pins.length < SETUP.most.pins;

/**
 * Do something with the variant that is being edited, unless it has a fault.
 * The click can come before the last change has been checked, so this checks it.
 * @param {(question: State) => Promise<Partial<State>>} act
 */
function withVariant(act) {
  const question = store.state;
  if (store.typos.size || !isChanged()) return;
  working("", async () => {
    const { problem: fault } = await ask("form", { question: { ...question, pins: [] } });
    if (fault && !fault.of_baseline) return; // it is shown beside its control
    const parts = await act(question);
    const later = store.state.changes;
    forgetTyping();
    update({ ...parts, changes: areSame(later, question.changes) ? {} : later });
  });
}

function pinVariant() {
  withVariant(async (question) => {
    await ask("keep", { question });
    await loadWork();
    return { pins: [...otherPins(question.changes), question.changes] };
  });
}

export function variantButtons() {
  // Typed text counts as a change already, since the press on a button is what enters it.
  const active = document.activeElement;
  const isTyping = Boolean(active && unentered.has(active) && active.id.startsWith("key:"));
  const fault = store.phase === "refused" ? store.form?.problem : undefined;
  const isOfVariant = Boolean(fault && !fault.of_baseline && fault.pin === undefined);
  const isIdle = !isChanged() && !isTyping;
  const isRefused = (isOfVariant || store.typos.size > 0) && !isTyping;
  const undo = () => {
    forgetTyping();
    update({ changes: {} });
  };
  const adopt = () => withVariant((question) => ask("adopt", { question }));
  return h(
    "div",
    { class: "row" },
    button("Pin this variant", pinVariant, {
      id: "pin",
      title: "Keep this variant, and start another",
      disabled: isIdle || isRefused || !hasRoom(),
    }),
    button("Make this the baseline", adopt, { id: "adopt", disabled: isIdle || isRefused }),
    button("Undo all changes", undo, { id: "reset", disabled: isIdle && !store.typos.size }),
  );
}

export function pinList() {
  const fault = store.form?.problem;
  const items = store.state.pins.map((changes, place) => {
    const words = store.form?.pins[place] ?? "…";
    const edit = () => {
      const current = isChanged() ? [store.state.changes] : [];
      forgetTyping();
      update({ pins: [...otherPins(changes), ...current], changes });
    };
    return h(
      "li",
      { key: JSON.stringify(changes) },
      h("span", {}, `Pinned: ${words}`),
      button("Edit", edit, { "aria-label": `Edit ${words}` }),
      button("Remove", () => update({ pins: otherPins(changes) }), {
        "aria-label": `Remove ${words}`,
      }),
      fault?.pin === place && problem(fault.message),
    );
  });
  return [
    h("ul", { id: "pins", class: "things", "aria-label": "Pinned variants" }, items),
    !hasRoom() && remark(`${SETUP.most.pins} variants are the most that can be pinned at once.`),
  ];
}

/** The variants of this fund that are in the folder, and are not in the comparison now. */
export function keptVariants() {
  const kept = keptOf("variant").filter(
    (item) => item.fund === store.state.fund && !isPinned(item.changes ?? {}),
  );
  if (!kept.length) return null;
  const items = kept.map(({ name, title, changes = {}, problem: fault }) => {
    const compare = () => {
      const { pins, names = [] } = store.state;
      update({ pins: [...pins, changes], names: [...names, [changes, title]] });
    };
    const forget = () =>
      working("Deleting…", async () => {
        await ask("delete", { kind: "variant", name, is_sure: true });
        await loadWork();
      });
    return h(
      "li",
      { key: name },
      h("span", {}, title),
      !fault &&
        button("Compare", compare, { "aria-label": `Compare ${title}`, disabled: !hasRoom() }),
      button("Delete", forget, { "aria-label": `Delete ${title}` }),
      problem(fault),
    );
  });
  return h(
    "details",
    { id: "kept-variants" },
    h("summary", {}, `Variants that you pinned before (${kept.length})`),
    h("ul", { class: "things" }, items),
  );
}

export function presetList() {
  const presets = store.form?.presets ?? {};
  const names = Object.keys(presets);
  if (!names.length) return null;
  /** @type {Field} */
  const field = {
    name: "preset",
    label: "Or try a ready-made change",
    kind: "choice",
    choices: names.map((name) => [name, capital(name)]),
  };
  return labelled(field, {
    id: "preset",
    get: () => names.find((name) => areSame(presets[name], store.state.changes)),
    set: (name) => {
      forgetTyping();
      update({ changes: presets[name] ?? {} });
    },
  });
}

/** A box to tick for each contract that the fund could have instead of its own. */
export function contractList() {
  if (!store.form?.contracts) return null;
  if (!store.form.has_members) return remark("Contracts are compared for a fund with members.");
  const boxes = store.form.contracts.map(({ title, about, changes }, place) => {
    const isOwn = !Object.keys(changes).length;
    const hint = isOwn ? "This is the baseline's own contract." : about;
    /** @type {Binding} */
    const binding = {
      id: `contract-${place}`,
      get: () => isOwn || isPinned(changes),
      set: (isWanted) => {
        const isAdded = isWanted && !isOwn && hasRoom();
        update({ pins: [...otherPins(changes), ...(isAdded ? [changes] : [])] });
      },
    };
    return labelled({ name: title, label: title, kind: "switch", hint }, binding);
  });
  return h(
    "div",
    { id: "contracts" },
    remark('Tick the contracts to compare. Each has usual terms, which "Edit" lets you change.'),
    boxes,
  );
}
