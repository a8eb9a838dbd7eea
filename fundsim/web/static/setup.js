// The form that sets up a fund. The server says what to ask, and values the fund at the end.

import { cardBody } from "./cards.js";
import { sectionOf } from "./document.js";
import { button, h, problem, remark } from "./dom.js";
import { entry, isBlank, labelled, totalOf } from "./fields.js";
import { filePicker, upload } from "./files.js";
import { ask, messageOf } from "./server.js";
import {
  SETUP,
  amend,
  areSame,
  goTo,
  loadWork,
  notify,
  redraw,
  store,
  update,
  working,
} from "./store.js";

const answers = () => store.state.answers ?? {};

/** Give the number of the step that is shown. In the address, -1 stands for the last. */
function place() {
  const count = store.setup?.steps.length ?? 1;
  return (Math.abs(count + Math.trunc(Number(store.state.step))) || 0) % count;
}

let checks = Promise.resolve();

/** Have the server check the form as it stands. Of the checks that wait for another, only the last is made. */
export function loadSetup() {
  store.turn += 1;
  const { turn } = store;
  store.phase = "waiting";
  redraw();
  checks = checks.then(() => check(turn));
  return checks;
}

/** @param {number} turn */
async function check(turn) {
  if (turn !== store.turn) return;
  try {
    const setup = await ask("setup", { answers: answers(), replaces: store.state.replaces });
    if (turn !== store.turn) return;
    Object.assign(store, { setup, phase: "finished", failure: "" });
  } catch (error) {
    if (turn !== store.turn) return;
    Object.assign(store, { phase: "refused", failure: messageOf(error) });
  }
  redraw();
}

/** @param {string} name @param {unknown} value */
function answer(name, value) {
  amend({ answers: { ...answers(), [name]: value } });
  return loadSetup();
}

/** Give a dropped file to the step's first field that has none, or else to its first. @param {File} file */
export function takeIntoForm(file) {
  const step = place();
  const target = () => {
    const fields = (store.setup?.steps[step].fields ?? []).filter((each) => each.kind === "file");
    return fields.find((each) => isBlank(answers()[each.name])) ?? fields.at(0);
  };
  upload(
    file,
    () => target()?.role,
    (card) => {
      const field = target();
      if (field) return answer(field.name, card.name);
      notify(`${card.name} is among your files. Choose it in the step that asks for it.`, false);
    },
  );
}

/** @param {Field} field @param {Binding} binding @param {string | undefined} fault */
function fileField(field, binding, fault) {
  const names = store.work.files.filter((name) => !name.endsWith(".toml"));
  /** @type {Field} */
  const earlier = {
    ...field,
    kind: "choice",
    choices: names.map((name) => [name, name]),
    unset: "Or one of your files…",
  };
  /** @param {File} file */
  const take = (file) =>
    upload(
      file,
      () => field.role,
      (card) => answer(field.name, card.name),
    );
  const listed = { ...binding, id: `${binding.id}:kept` };
  return h(
    "div",
    { key: binding.id, class: "control broad" },
    h("label", { for: binding.id }, field.label),
    remark(field.hint),
    h(
      "div",
      { class: "row" },
      filePicker(binding.id, take, {}),
      names.length > 0 &&
        entry(earlier, listed, { "aria-label": `One of your files for: ${field.label}` }),
    ),
    problem(fault),
    field.card &&
      h(
        "article",
        { key: field.card.name, "aria-label": field.card.name },
        h("h3", {}, field.card.name),
        cardBody(field.card, true),
      ),
  );
}

/** @param {Field} field */
function fieldOf(field) {
  /** @type {Binding} */
  const binding = {
    id: `ask:${field.name}`,
    get: () => answers()[field.name],
    set: (value) => answer(field.name, value),
  };
  // What is missing is pointed out only once the user has tried to go on.
  const isFresh = field.kind === "rows" || field.kind === "file" || isBlank(binding.get());
  const isChecked = areSame(field.value, binding.get() ?? null);
  const isShown = store.unfolded.has(`tried:${place()}`) || (isChecked && !isFresh);
  const fault = isShown ? field.problem : undefined;
  if (field.kind === "file") return fileField(field, binding, fault);
  const hasWeights = field.columns?.some((column) => column.name === "weight");
  const weights = hasWeights && (binding.get() ?? []).map((/** @type {Row} */ row) => row.weight);
  const after = weights && remark(totalOf(weights).text);
  const unset = field.usual && field.kind === "choice" ? field.usual : undefined;
  return labelled({ ...field, unset, adds: hasWeights ? "Add a class" : undefined }, binding, {
    problem: fault,
    after,
  });
}

const showProblem = () =>
  document.querySelector("#setup .problem")?.scrollIntoView({ block: "center" });

/** Go to a step, unless a number that could not be read would be lost. @param {number} step */
function show(step) {
  if (store.typos.size) return showProblem();
  update({ step });
  scrollTo(0, 0);
}

function next() {
  const from = place();
  working("", async () => {
    await loadSetup(); // the press on the button may be what entered the last answer
    const steps = store.setup?.steps ?? [];
    if (store.failure) return;
    store.unfolded.add(`tried:${from}`);
    if (!steps[from].is_done || store.typos.size) {
      redraw();
      return showProblem();
    }
    show(steps.findIndex((step, own) => own > from && step.fields.length > 0));
  });
}

function keep() {
  working("Keeping the fund…", async () => {
    if (store.typos.size) return;
    const { fund } = await ask("create", { answers: answers(), replaces: store.state.replaces });
    await loadWork();
    notify(`Your fund is kept as ${fund}, in ${SETUP.folder}.`, false);
    goTo({ use: "mix", fund });
    scrollTo(0, 0);
  });
}

/** The last step: the balance sheet, or else what stands in its way. @param {SetupReply} setup */
function ending({ steps, problem: fault, sheet }) {
  /** @param {number} step */
  const wayBack = (step) =>
    button(`Go to "${steps[step].title}"`, () => {
      store.unfolded.add(`tried:${step}`);
      show(step);
    });
  const open = steps.flatMap((step, own) => (step.is_done || own === place() ? [] : [own]));
  return [
    open.length > 0 && problem("Some steps need attention before the fund can be valued."),
    open.length > 0 && h("div", { class: "row" }, open.map(wayBack)),
    fault && [problem(fault.message), fault.step !== null && wayBack(fault.step)],
    sheet && h("div", { id: "sheet", class: "document" }, sheet.sections.map(sectionOf)),
  ];
}

export function setupPage() {
  const { setup } = store;
  const failure = [problem(store.failure), store.failure && button("Try again", loadSetup)];
  if (!setup) return h("main", { id: "setup" }, failure);
  const current = place();
  const step = setup.steps[current];
  const isLast = current === setup.steps.length - 1;
  const tabs = setup.steps.map((each, own) =>
    button(`${own + 1}. ${each.title}`, () => show(own), {
      "aria-current": own === current ? "step" : null,
      class: each.is_done && own < setup.steps.length - 1 ? "done" : null,
    }),
  );
  const before = setup.steps.findLastIndex((each, own) => own < current && each.fields.length > 0);
  const isChecking = store.phase === "waiting";
  return h(
    "main",
    { id: "setup", class: isChecking ? "stale" : null },
    h("nav", { "aria-label": "Steps" }, tabs),
    h(
      "section",
      { key: current },
      h("h2", { id: "step" }, `${current + 1}. ${step.title}`),
      current === 0 &&
        remark(
          "Nothing is taken from an example. What you leave to be assumed is listed at the end.",
        ),
      !step.fields.length && remark("A fund of payments needs no mortality."),
      step.fields.map(fieldOf),
      isLast && ending(setup),
      failure,
      h(
        "div",
        { class: "row onward" },
        h("span", { role: "status" }, isChecking ? "Checking…" : ""),
        before >= 0 && button("Back", () => show(before)),
        isLast
          ? button("Keep this fund", keep, { class: "main", disabled: !setup.sheet })
          : button("Next", next, { class: "main" }),
      ),
    ),
  );
}
