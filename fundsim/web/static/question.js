// A question: a fund, its variants and how much to simulate, and the wait for its answer.

import { results } from "./answer.js";
import { featuredControls, otherControls } from "./controls.js";
import { button, h, remark } from "./dom.js";
import { entry, labelled } from "./fields.js";
import { filesSection } from "./files.js";
import { groupsSection } from "./groups.js";
import { limitsSection } from "./limits.js";
import { ask, messageOf } from "./server.js";
import {
  SETUP,
  blank,
  forgetTyping,
  goTo,
  keptOf,
  loadWork,
  recalled,
  redraw,
  store,
  update,
  working,
} from "./store.js";
import { contractList, keptVariants, pinList, presetList, variantButtons } from "./variants.js";

/** @type {Record<string, number[]>} */
const USUAL_SIZES = {
  paths: [100, 200, 500, 1000, 2000, 5000, 10000, 20000, 50000, 100000],
  years: [1, 2, 3, 5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100],
};

/**
 * Give the question with which a use opens. A fund of one's own comes along, with its limits.
 * @param {string} use @param {State} from @returns {State}
 */
export function openingOf(use, from) {
  const { fund, price, lifetimes } = SETUP.uses[use];
  const earlier = recalled(use);
  const isOwn = Boolean(from.fund) && !SETUP.funds.includes(from.fund ?? "");
  if (!isOwn) {
    const isOfExample = earlier && SETUP.funds.includes(earlier.fund ?? "");
    return isOfExample ? earlier : { ...blank(), use, fund, price, lifetimes };
  }
  const { base, limits } = from;
  const fresh = { ...blank(), use, fund: from.fund, price, lifetimes };
  return { ...(earlier?.fund === from.fund && earlier ? earlier : fresh), base, limits };
}

/** @param {Phase} phase @param {string} progress */
function showProgress(phase, progress) {
  Object.assign(store, { phase, progress });
  redraw();
}

/** Fetch the controls, and then each sharper answer. A newer turn makes this one stop. */
export async function loadQuestion() {
  store.turn += 1;
  const { turn, state: question } = store;
  store.failure = "";
  showProgress("waiting", "Simulating…");
  try {
    const form = await ask("form", { question });
    if (turn !== store.turn) return;
    store.form = form;
    store.entered.clear();
    if (form.problem) return showProgress("refused", "");
    redraw();
    await followAnswers(question, turn);
  } catch (error) {
    if (turn !== store.turn) return;
    store.failure = messageOf(error);
    showProgress("refused", "");
  }
}

/** @param {State} question @param {number} turn */
async function followAnswers(question, turn) {
  let seen = 0;
  for (;;) {
    const reply = await ask("answer", { question, seen });
    if (turn !== store.turn) return;
    if (reply.problem) throw new Error(reply.problem);
    if (reply.answer) {
      store.answer = reply.answer;
      seen = reply.answer.number;
    }
    const done = store.answer?.paths.toLocaleString("en");
    if (reply.is_finished) {
      return showProgress("finished", `Finished, on ${done} ${done === "1" ? "path" : "paths"}.`);
    }
    if (reply.answer) {
      const all = reply.paths.toLocaleString("en");
      showProgress(
        "sharpening",
        `This answer is from ${done} paths. It is being sharpened on ${all}…`,
      );
    }
  }
}

/** The changes that the baseline has, which can be undone or kept as a new fund. */
function baselineChanges() {
  const undo = () => {
    forgetTyping();
    update({ base: {} });
  };
  const keep = () =>
    working("Keeping the fund…", async () => {
      const { fund } = await ask("keep-fund", {
        question: store.state,
        name: store.drafts.get("name"),
      });
      await loadWork();
      goTo({ ...store.state, fund, base: {} });
    });
  /** @type {Binding} */
  const name = {
    id: "new-name",
    get: () => store.drafts.get("name"),
    set: (text) => store.drafts.set("name", text),
  };
  const field = { name: "name", label: "", unset: "A name for it" };
  return h(
    "div",
    { id: "base" },
    h(
      "p",
      {},
      "The baseline also has ",
      h("span", { id: "base-words" }, store.form?.base || "changes"),
      ". ",
      button("Undo that", undo, { id: "clear-base" }),
    ),
    h(
      "div",
      { class: "field" },
      entry({ ...field, kind: "text" }, name, { "aria-label": "A name for the new fund" }),
      button("Keep as a new fund", keep),
    ),
  );
}

function fundSection() {
  const { state } = store;
  /** @type {Choice[]} */
  const own = keptOf("fund").map((item) => [item.name, item.title]);
  /** @type {Choice[]} */
  const examples = SETUP.funds.map((name) => [name, `Example: ${name}`]);
  /** @type {Binding} */
  const binding = {
    id: "fund",
    get: () => store.state.fund,
    set: (fund) => goTo({ ...store.state, ...blank(), fund, limits: undefined, names: undefined }),
  };
  return h(
    "section",
    { id: "fund-section" },
    h("h2", {}, h("label", { for: "fund" }, "1. Choose a fund")),
    entry({ name: "fund", label: "", kind: "choice", choices: [...own, ...examples] }, binding, {}),
    h("p", { id: "description", class: "soft" }, store.form?.description),
    Object.keys(state.base).length > 0 && baselineChanges(),
  );
}

/** @param {"paths" | "years" | "seed"} size */
function sizeField(size) {
  /** @type {Field} */
  const field = {
    name: size,
    label: capital(size),
    kind: "number",
    is_whole: true,
    low: 0,
    next: (now, sign) => {
      const beyond = (USUAL_SIZES[size] ?? [now + sign]).filter(
        (each) => Math.sign(each - now) === sign,
      );
      return beyond.at(sign > 0 ? 0 : -1) ?? now;
    },
  };
  /** @type {Binding} */
  const binding = {
    id: size,
    get: () => store.state[size] ?? store.form?.sizes?.[size],
    set: (value) => update({ [size]: value ?? undefined }),
  };
  const fault = store.form?.problem;
  const problem =
    fault?.key === `run.${size}` ? capital(fault.message.replace("run.", "")) : undefined;
  return labelled(field, binding, { problem });
}

/** @param {"price" | "lifetimes"} name @param {string} label @param {string} hint */
function option(name, label, hint) {
  return labelled(
    { name, label, hint, kind: "switch" },
    { id: name, get: () => Boolean(store.state[name]), set: (value) => update({ [name]: value }) },
  );
}

function sizesSection() {
  const hasMembers = store.form?.has_members;
  return h(
    "section",
    { id: "sizes" },
    h("h2", {}, "How much to simulate"),
    sizeField("paths"),
    !(store.state.lifetimes && hasMembers) && sizeField("years"),
    sizeField("seed"),
    hasMembers &&
      option("lifetimes", "Run for whole lives", "Until today's youngest members have died."),
    option(
      "price",
      "Also find the price of delay",
      "That is the bonus which a variant gives up when it is made as safe as the baseline.",
    ),
  );
}

export function questionPage() {
  const { use } = store.state;
  const changeSection = h(
    "section",
    { id: "change" },
    h("h2", {}, "2. Change it"),
    use === "contracts" && contractList(),
    use === "mix" &&
      store.form?.controls.every((each) => each.key !== "portfolio.weights") &&
      remark(
        "This fund holds one blend and has no weights. Choose balanced-fund, or set up your own.",
      ),
    featuredControls(),
    presetList(),
    variantButtons(),
    pinList(),
    keptVariants(),
    otherControls(),
  );
  return h(
    "main",
    { id: "bench" },
    h(
      "div",
      { id: "asking", class: "column" },
      fundSection(),
      use === "groups" && groupsSection(),
      changeSection,
      limitsSection(),
      use !== "groups" && groupsSection(),
      sizesSection(),
      filesSection(),
    ),
    results(),
  );
}
