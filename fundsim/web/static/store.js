// What the page knows. All of a question or a form is in the address, so a reload or Back loses
// nothing.

import { ask, messageOf } from "./server.js";

/** @type {Setup} */
export const SETUP = JSON.parse($("data").textContent ?? "");

/** @type {Store} */
export const store = {
  state: blank(),
  turn: 0,
  phase: "waiting",
  progress: "",
  failure: "",
  form: null,
  answer: null,
  setup: null,
  cards: [],
  work: { items: [], files: [], unfinished: {} },
  notices: [],
  jobs: 0,
  search: "",
  unfolded: new Set(),
  entered: new Map(),
  drafts: new Map(),
  typos: new Map(),
};

/** What draws the page, and what fetches all that its address needs. The entry point sets both. */
export const page = { draw() {}, async load() {} };

/** Draw the page, but never between a press and its release, which would move the button. */
export function redraw() {
  if (pointer.isDown) released().then(redraw);
  else page.draw();
}

/** @returns {State} */
export function blank() {
  return { base: {}, changes: {}, pins: [] };
}

/** @param {Partial<State>} state */
export const addressOf = (state) => `#${encodeURIComponent(JSON.stringify(state))}`;

/** @param {unknown} one @param {unknown} other */
export const areSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/** @returns {State} */
export function stateInAddress() {
  try {
    const state = { ...blank(), ...JSON.parse(decodeURIComponent(location.hash.slice(1))) };
    const isKnown = state.use === "setup" || Object.hasOwn(SETUP.uses, state.use);
    const isSound = Array.isArray(state.pins) && state.base && state.changes;
    return isKnown && isSound ? state : blank();
  } catch {
    return blank();
  }
}

/** Change the question, as a step that Back undoes. @param {Partial<State>} changes */
export function update(changes) {
  store.notices = store.notices.filter((each) => each.isProblem);
  const address = addressOf({ ...store.state, ...changes });
  if (address !== addressOf(store.state)) history.pushState(null, "", address);
  page.load();
}

/** Change the state without a step for Back, and without asking anew. @param {Partial<State>} changes */
export function amend(changes) {
  store.state = { ...store.state, ...changes };
  history.replaceState(null, "", addressOf(store.state));
  redraw();
}

/** Leave what is half entered, and go to another state. @param {Partial<State>} state */
export function goTo(state) {
  forgetTyping();
  history.pushState(null, "", addressOf({ ...blank(), ...state }));
  page.load();
}

export function forgetTyping() {
  store.entered.clear();
  store.drafts.clear();
  store.typos.clear();
}

/** Say something that stays until it is dismissed. @param {string} text @param {boolean} isProblem */
export function notify(text, isProblem) {
  store.notices = [...store.notices.filter((each) => each.text !== text), { text, isProblem }];
}

let lastJob = Promise.resolve();

/**
 * Do a job once those before it are done, so that none is lost while another is under way.
 * @param {string} message @param {() => Promise<unknown>} job
 */
export function working(message, job) {
  store.jobs += 1;
  redraw();
  lastJob = lastJob.then(async () => {
    tell(message, 0);
    try {
      await job();
    } catch (error) {
      notify(messageOf(error), true);
    }
    tell("", 0);
    store.jobs -= 1;
    redraw();
  });
  return lastJob;
}

/** Fetch the list of kept work, which another tab may have changed. */
export async function loadWork() {
  store.work = await ask("work");
  redraw();
}

/** @param {string} kind */
export const keptOf = (kind) => store.work.items.filter((item) => item.kind === kind);

// A browser that blocks cookies refuses this storage too. The page then only remembers less.

/** @param {string} key @param {string} value */
export function remember(key, value) {
  try {
    sessionStorage.setItem(`fundsim ${key}`, value);
  } catch {
    return;
  }
}

/** @param {string} key @returns {State | null} */
export function recalled(key) {
  try {
    return JSON.parse(sessionStorage.getItem(`fundsim ${key}`) ?? "null");
  } catch {
    return null;
  }
}
