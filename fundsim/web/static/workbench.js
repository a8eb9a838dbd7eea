// The workbench's entry point: it draws the page that the address names.

import { loadCards } from "./cards.js";
import { button, h, patch } from "./dom.js";
import { listenForDrops, upload } from "./files.js";
import { homePage } from "./home.js";
import { loadQuestion, openingOf, questionPage } from "./question.js";
import { ask, messageOf, post } from "./server.js";
import { loadSetup, setupPage, takeIntoForm } from "./setup.js";
import {
  SETUP,
  addressOf,
  forgetTyping,
  loadWork,
  notify,
  page,
  redraw,
  remember,
  stateInAddress,
  store,
} from "./store.js";

function header() {
  const { state } = store;
  const tabs = Object.entries(SETUP.uses).map(([use, { title }]) => {
    const isHere = use === state.use;
    const href = addressOf(isHere ? state : openingOf(use, state));
    return h("a", { id: `tab-${use}`, href, "aria-current": isHere ? "page" : null }, title);
  });
  return h(
    "header",
    {},
    h("div", { class: "title" }, h("h1", {}, h("a", { href: "#" }, "fundsim"))),
    h(
      "nav",
      { id: "uses", "aria-label": "What to do" },
      h(
        "a",
        { id: "tab-home", href: "#", "aria-current": state.use ? null : "page" },
        "Your funds",
      ),
      state.use && state.use !== "setup" && tabs,
    ),
  );
}

function notices() {
  const items = store.notices.map((notice) => {
    const dismiss = () => {
      store.notices = store.notices.filter((each) => each !== notice);
      redraw();
    };
    return h(
      "p",
      { key: notice.text, class: notice.isProblem ? "notice problem" : "notice", role: "alert" },
      h("span", {}, notice.text),
      button("×", dismiss, { "aria-label": "Dismiss" }),
    );
  });
  return h("div", { id: "notices" }, items);
}

function footer() {
  const where = SETUP.is_temporary
    ? ["Your work is deleted when the server ends. Until then it is in "]
    : ["Your work is kept in "];
  return h(
    "footer",
    { class: "soft" },
    h(
      "p",
      { id: "folder" },
      where,
      h("code", {}, SETUP.folder),
      ", as files that the command line also runs.",
    ),
    h("p", {}, "fundsim is independent of ATP. A simulation is not a forecast."),
  );
}

page.draw = () => {
  const { use } = store.state;
  const contents = use === "setup" ? setupPage() : use ? questionPage() : homePage();
  patch($("page"), [header(), notices(), contents, footer()]);
  const gone = [...store.typos.keys()].filter((id) => !document.getElementById(id));
  for (const id of gone) store.typos.delete(id);
  if (gone.length) return page.draw();
  document.title = `${SETUP.uses[use ?? ""]?.title ?? "Workbench"} · fundsim`;
  document.body.dataset.phase = store.typos.size ? "refused" : store.phase;
  document.body.classList.toggle("busy", store.jobs > 0);
};

page.load = async () => {
  const earlier = store.state;
  const state = stateInAddress();
  store.state = state;
  if (earlier.fund !== state.fund || earlier.use !== state.use) store.answer = null;
  if (earlier.fund !== state.fund) store.form = null;
  if (earlier.use !== state.use) store.setup = null;
  remember("workbench", location.hash);
  if (state.use === "setup") return loadSetup();
  if (state.use) {
    remember(state.use, JSON.stringify(state));
    return loadQuestion();
  }
  store.turn += 1;
  store.phase = "waiting";
  redraw();
  await Promise.all([ask("leave"), loadWork()]).catch(complain);
  if (!store.state.use) store.phase = "idle";
  redraw();
};

/** @param {unknown} error */
function complain(error) {
  notify(messageOf(error), true);
  redraw();
}

/** Catch up with what is in the folder, which another tab may have changed. */
async function loadFolder() {
  await loadWork();
  await loadCards();
  redraw();
}

window.onpopstate = () => {
  forgetTyping();
  store.notices = [];
  page.load();
};
window.onpageshow = (shown) => shown.persisted && page.load();
window.onpagehide = () => post("leave", {}, true).catch(() => {});
window.onfocus = () => loadFolder().catch(() => {}); // a stopped server shows at the next question
listenForPresses();
listenForDrops((file) => (store.state.use === "setup" ? takeIntoForm(file) : upload(file)));
page.load();
loadFolder().catch(complain);
