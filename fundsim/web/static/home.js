// The first page: the user's own funds, and what can be asked of an example.

import { button, h, problem, remark } from "./dom.js";
import { loadCards } from "./cards.js";
import { filesSection } from "./files.js";
import { openingOf } from "./question.js";
import { ask } from "./server.js";
import { SETUP, addressOf, blank, keptOf, loadWork, redraw, store, working } from "./store.js";

/** Ask what would go with a kept thing, and put that to the user. @param {Item} item */
function offerToDelete(item) {
  working("", async () => {
    const { going } = await ask("delete", { kind: item.kind, name: item.name });
    store.doomed = { name: item.name, going };
  });
}

/** @param {Item} item */
function deletion(item) {
  const { doomed } = store;
  if (doomed?.name !== item.name) return null;
  const spare = () => {
    store.doomed = undefined;
    redraw();
  };
  const carryOut = () =>
    working("Deleting…", async () => {
      await ask("delete", { kind: item.kind, name: item.name, is_sure: true });
      store.doomed = undefined;
      await Promise.all([loadWork(), loadCards()]);
    });
  return h(
    "div",
    { class: "deletion", role: "alert" },
    h("p", {}, "This cannot be undone. It deletes:"),
    h(
      "ul",
      {},
      doomed.going.map((each) => h("li", {}, each)),
    ),
    h("div", { class: "row" }, button("Delete for good", carryOut), button("Keep it", spare)),
  );
}

/** @param {Item} fund */
function fundCard(fund) {
  const { name, title, form, last } = fund;
  const from = { ...blank(), ...last, fund: name };
  const variants = keptOf("variant").filter((item) => item.fund === name).length;
  const editing = form && {
    use: "setup",
    answers: form.answers,
    replaces: { fund: name, version: form.version },
  };
  const uses = Object.entries(SETUP.uses).map(([use, about]) =>
    h("a", { href: addressOf(use === from.use ? from : openingOf(use, from)) }, about.title),
  );
  return h(
    "article",
    { key: name, class: "fund", "aria-label": title },
    h("h3", {}, title),
    remark(
      variants ? `${name}, with ${variants} kept ${variants > 1 ? "variants" : "variant"}` : name,
    ),
    problem(store.cards.find((card) => card.name === name)?.problem),
    last?.use &&
      h("p", {}, h("a", { class: "here", href: addressOf(from) }, "Go on where you left off")),
    h("nav", { "aria-label": `Questions about ${title}` }, uses),
    h(
      "div",
      { class: "row" },
      editing &&
        h(
          "a",
          { class: "button", href: addressOf({ ...editing, step: -1 }) },
          "Balance sheet and set-up",
        ),
      button("Delete…", () => offerToDelete(fund), { "aria-label": `Delete ${title}` }),
    ),
    deletion(fund),
  );
}

/** @param {Item} walk */
function walkLine(walk) {
  const href = `stepper?walk=${encodeURIComponent(`kept:${walk.name}`)}`;
  return h(
    "li",
    { key: walk.name },
    h("span", {}, h("a", { href }, walk.title), " ", h("small", { class: "soft" }, walk.changed)),
    button("Delete…", () => offerToDelete(walk), { "aria-label": `Delete ${walk.title}` }),
    deletion(walk),
  );
}

/** @param {string} id @param {Partial<State>} state @param {string} title @param {string} about */
const linkCard = (id, state, title, about) =>
  h("a", { id, href: addressOf(state) }, h("h3", {}, title), h("p", {}, about));

export function homePage() {
  const { answers } = store.work.unfinished;
  const walks = keptOf("walk-through");
  const examples = Object.entries(SETUP.uses).map(([use, { title, about }]) =>
    linkCard(`use-${use}`, openingOf(use, blank()), title, about),
  );
  return h(
    "div",
    { id: "start", role: "main" },
    h("h2", {}, "What do you want to find out?"),
    h(
      "p",
      {},
      "fundsim simulates a pension fund through thousands of possible futures, which are called paths. " +
        "You change something, and it shows what that does on the very same paths.",
    ),
    h("h2", { class: "lesser" }, "Your own fund"),
    keptOf("fund").map(fundCard),
    h(
      "div",
      { key: "own", class: "cards" },
      linkCard(
        "use-setup",
        { use: "setup" },
        "Set up your own fund",
        "A few short steps, from your files or from a few figures. It ends on your opening balance sheet.",
      ),
      answers &&
        linkCard(
          "unfinished",
          { use: "setup", answers },
          "Finish setting up",
          `You began on ${answers.name || "a fund"}. Your answers are kept.`,
        ),
    ),
    walks.length > 0 && [
      h("h2", { key: "walks", class: "lesser" }, "Your saved walk-throughs"),
      h("ul", { id: "kept-walks", class: "things" }, walks.map(walkLine)),
    ],
    h("h2", { key: "examples", class: "lesser" }, "Or try an example"),
    h("div", { id: "examples", class: "cards" }, examples),
    filesSection(),
  );
}
