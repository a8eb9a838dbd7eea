// Files that are picked or dropped, and what can be done with each.

import { cardBody } from "./cards.js";
import { fold } from "./document.js";
import { button, h, remark } from "./dom.js";
import { ask } from "./server.js";
import {
  SETUP,
  forgetTyping,
  goTo,
  loadWork,
  notify,
  page,
  store,
  update,
  working,
} from "./store.js";

/** The answers that start the form with a file of each kind. @type {Record<string, (name: string) => Changes>} */
const IN_THE_FORM = {
  members: (name) => ({ owed: "file of members", members_file: name }),
  "cash-flows": (name) => ({ owed: "file of payments", payments_file: name }),
  mortality: (name) => ({ mortality_from: "file", life_table: name }),
  improvements: (name) => ({ improves: "file", scale: name }),
  curve: (name) => ({ curve_from: "file", curve_file: name }),
  assumptions: (name) => ({ returns_from: "file", assumptions: name }),
};

/** @param {File} file @returns {Promise<string>} */
function base64Of(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split("base64,")[1] ?? "");
    reader.onerror = () => reject(new Error(`${file.name} could not be read.`));
    reader.readAsDataURL(file);
  });
}

/** @param {File} file */
async function sent(file) {
  if (file.size > SETUP.most.bytes) {
    const limit = `${SETUP.most.bytes / 1e6} MB`;
    throw new Error(
      `${file.name} is larger than ${limit}, which is the limit. The command line reads larger files.`,
    );
  }
  return { name: file.name, content: await base64Of(file) };
}

/** @param {File} file */
async function openBundle(file) {
  const question = await ask("unpack", await sent(file));
  await loadWork();
  const use = Object.hasOwn(SETUP.uses, store.state.use ?? "") ? store.state.use : "product";
  goTo({ ...question, use });
}

/**
 * Send a file, after any that are on their way.
 * @param {File} file
 * @param {() => string | undefined} kind What it must hold, if that is known when its turn comes.
 * @param {(card: Card) => unknown} then
 */
export function upload(file, kind = () => undefined, then = showCard) {
  working(`Reading ${file.name}…`, async () => {
    if (/\.zip$/i.test(file.name)) return openBundle(file);
    store.cards = await ask("upload", { ...(await sent(file)), kind: kind() });
    const card = store.cards.find((each) => each.receipt !== undefined);
    if (!card) return;
    if (card.receipt) notify(card.receipt, false);
    for (const id of store.drafts.keys())
      if (id.startsWith(`file:${card.name}:`)) store.drafts.delete(id);
    await loadWork();
    await then(card);
  });
}

/** @param {Card} card */
export function showCard(card) {
  store.unfolded.add(`card:${card.name}`);
  if (store.state.use) page.load(); // the question may have waited for this file
  requestAnimationFrame(() =>
    document.getElementById(`card:${card.name}`)?.scrollIntoView({ block: "nearest" }),
  );
}

/** @param {string} id @param {(file: File) => void} take @param {Record<string, any>} props */
export function filePicker(id, take, props) {
  /** @param {FieldEvent} event */
  const onchange = ({ target }) => {
    for (const file of [...(target.files ?? [])]) take(file);
    target.value = "";
  };
  return h("input", { id, type: "file", onchange, ...props });
}

/** @param {Card} card @param {boolean} isChange */
function putToUse(card, isChange) {
  working("Checking the fund with this file…", async () => {
    const parts = await ask("adopt", {
      question: store.state,
      file: card.name,
      as_a_change: isChange,
    });
    forgetTyping();
    update(parts);
    const improvement = card.role === "mortality" ? " Mortality improves as it did before." : "";
    notify(
      `${card.name} is now used in the ${isChange ? "variant" : "baseline"}.${improvement}`,
      false,
    );
  });
}

/** @param {Card} card */
function actions(card) {
  const { name, role = "" } = card;
  const inQuestion = Object.hasOwn(SETUP.uses, store.state.use ?? "");
  const hasOwnMembers = store.form?.controls.some(
    (each) => each.key === "members.file" && each.value,
  );
  const fits = inQuestion && !card.is_scenario && (role !== "members" || hasOwnMembers);
  const remove = () =>
    working("Removing…", async () => {
      store.cards = await ask("remove", { name });
      await loadWork();
    });
  const setUp = () => {
    const answers = { ...store.work.unfinished.answers, ...IN_THE_FORM[role](name) };
    goTo({ use: "setup", answers });
  };
  const open = () => goTo({ use: store.state.use ?? "product", fund: name });
  return h(
    "div",
    { class: "row" },
    card.is_scenario && !card.problem && button("Use this fund", open),
    fits && button("Use it in the baseline", () => putToUse(card, false)),
    fits && button("Try it as a change", () => putToUse(card, true)),
    role in IN_THE_FORM && button("Set up a fund with it", setUp),
    !card.is_scenario && button("Remove", remove),
  );
}

export function filesSection() {
  const shown = store.cards.filter(
    (card) => !card.is_scenario || card.problem || store.unfolded.has(`card:${card.name}`),
  );
  const cards = shown.map((card) =>
    h(
      "article",
      { id: `card:${card.name}`, "aria-label": card.name },
      fold(`card:${card.name}`, card.name, () => [cardBody(card, false), actions(card)]),
    ),
  );
  return h(
    "section",
    { id: "drop" },
    h("h2", {}, h("label", { for: "files" }, "Your files")),
    remark(
      "Drop a curve, a life table, members, assumptions, a scenario or a bundle anywhere on this page. " +
        `Each can have ${SETUP.most.bytes / 1e6} MB. They stay on this machine.`,
    ),
    filePicker("files", (file) => upload(file), { multiple: true }),
    h("div", { id: "readings" }, cards),
  );
}

/** @param {(file: File) => void} take */
export function listenForDrops(take) {
  /** Selected text can be dragged too. @param {DragEvent} drag */
  const hasFiles = (drag) => drag.dataTransfer?.types.includes("Files");
  document.ondragover = (drag) => {
    if (!hasFiles(drag)) return;
    drag.preventDefault();
    document.body.classList.add("dragging");
  };
  document.ondragleave = () => document.body.classList.remove("dragging");
  document.ondrop = (drop) => {
    if (!hasFiles(drop)) return;
    drop.preventDefault();
    document.body.classList.remove("dragging");
    for (const file of [...(drop.dataTransfer?.files ?? [])]) take(file);
  };
}
