// The workbench's state. All of the question is in the address, so a reload or Back loses nothing.

let SETUP;
const bench = { state: null, form: null, comingForm: null, answer: null, uploads: [], turn: 0, showsAll: false, busy: false };
const SIZES = ["paths", "years", "seed"];
const USUAL_SIZES = { paths: [100, 200, 500, 1000, 2000, 5000, 10000, 20000, 50000, 100000], years: [1, 2, 3, 5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100] };
const TAB = crypto.randomUUID();

async function post(verb, body) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, keepalive: verb === "leave", body: JSON.stringify({ tab: TAB, ...body }) };
  const response = await fetch(`api/workbench/${verb}`, options).catch(() => {
    throw new Error("The server has stopped. Start it again with: fundsim serve");
  });
  if (!response.ok) throw new Error((await response.json().catch(() => ({}))).error ?? response.statusText);
  return response;
}

const ask = async (verb, body = {}) => (await post(verb, body)).json();

async function working(message, job) {
  if (bench.busy) return;
  bench.busy = true;
  document.body.classList.add("busy");
  tell(message, 0);
  try {
    await job();
    tell("");
  } catch (error) {
    tell(error.message, 15);
  }
  bench.busy = false;
  document.body.classList.remove("busy");
}

const addressOf = (state) => `#${encodeURIComponent(JSON.stringify(state))}`;
const blank = () => ({ base: {}, changes: {}, pins: [] });

function stateInAddress() {
  try {
    const state = { ...blank(), ...JSON.parse(decodeURIComponent(location.hash.slice(1))) };
    return Object.hasOwn(SETUP.uses, state.use) ? state : blank();
  } catch {
    return blank();
  }
}

// Each use is taken up where this tab left it.
function stateFor(use) {
  const { fund, price } = SETUP.uses[use];
  return JSON.parse(sessionStorage.getItem(`fundsim ${use}`)) ?? { ...blank(), use, fund, price };
}

function update(changes) {
  const address = addressOf({ ...bench.state, ...changes });
  if (address === addressOf(bench.state)) return void released().then(drawForm);
  history.pushState(null, "", address);
  refresh();
}

const chooseFund = (fund) => update({ ...blank(), fund });

function drawFrame() {
  const { use } = bench.state;
  if (use) sessionStorage.setItem(`fundsim ${use}`, JSON.stringify(bench.state));
  sessionStorage.setItem("fundsim workbench", location.hash);
  $("start").hidden = Boolean(use);
  $("bench").hidden = !use;
  document.title = `${SETUP.uses[use]?.title ?? "Workbench"} · fundsim`;
  for (const name of Object.keys(SETUP.uses)) {
    $(`use-${name}`).href = $(`tab-${name}`).href = addressOf(stateFor(name));
    if (name === use) $(`tab-${name}`).setAttribute("aria-current", "page");
    else $(`tab-${name}`).removeAttribute("aria-current");
  }
  const isFirst = $("walks").nextElementSibling === $("verdict");
  if (isFirst !== (use === "step")) (isFirst ? $("downloads") : $("verdict")).before($("walks"));
}

const isChanged = () => Object.keys(bench.state.changes).length > 0;

// Typed text counts as a change already, since the press on one of these buttons is what enters it.
function drawVariantButtons() {
  const isTyping = unenteredText() !== null;
  const isRefused = Boolean(bench.form?.problem) && document.body.dataset.phase === "refused" && !isTyping;
  $("reset").disabled = !isChanged() && !isTyping;
  $("adopt").disabled = $("reset").disabled || isRefused;
  $("pin").disabled = $("adopt").disabled || bench.state.pins.length >= SETUP.most.pins;
}

// The click can come before the server has checked the last change, so it waits for that.
async function keepVariant(keep) {
  const { turn } = bench;
  const form = await bench.comingForm.catch(() => null);
  if (form && !form.problem && turn === bench.turn && isChanged()) update({ ...keep(bench.state), changes: {} });
}

function drawPins() {
  const { pins } = bench.state, list = cleared("pins");
  bench.form.pins.forEach((words, place) => {
    const item = add(list, "li"), others = pins.filter((_, n) => n !== place);
    add(item, "span", {}, `Pinned: ${words}`);
    add(item, "button", { "aria-label": `Edit ${words}` }, "Edit").onclick = () => update({ pins: isChanged() ? [...others, bench.state.changes] : others, changes: pins[place] });
    add(item, "button", { "aria-label": `Remove ${words}` }, "Remove").onclick = () => update({ pins: others });
  });
}

function drawForm() {
  if (!bench.form) return;
  const { form, state } = bench, own = bench.uploads.filter((upload) => upload.is_scenario).map((upload) => upload.name);
  fillSelect("fund", [...new Set([...SETUP.funds, ...own, state.fund])].map((name) => [name, name]), state.fund);
  $("description").textContent = form.description ?? "";
  $("base").hidden = !form.base;
  $("base-words").textContent = form.base;
  const presets = Object.keys(form.presets);
  $("preset-row").hidden = !presets.length;
  const chosen = presets.find((name) => JSON.stringify(form.presets[name]) === JSON.stringify(state.changes));
  fillSelect("preset", [["", "Choose…"], ...presets.map((name) => [name, capital(name)])], chosen ?? "");
  for (const size of SIZES) if ($(size) !== document.activeElement) $(size).value = state[size] ?? form.sizes?.[size] ?? "";
  $("price").checked = Boolean(state.price);
  const { key, message } = form.problem ?? {}, isOfSize = key?.startsWith("run.");
  const isBeside = isOfSize || form.controls.some((control) => control.key === key);
  $("size-problem").textContent = isOfSize ? capital(message.replace("run.", "")) : "";
  $("problem").textContent = isBeside ? "A setting needs attention. The reason is shown beside it." : (message ?? "");
  drawControls();
  drawPins();
  drawVariantButtons();
}

function showProgress(phase, text) {
  document.body.dataset.phase = phase;
  $("results").classList.toggle("stale", phase === "waiting" || phase === "refused");
  for (const button of document.querySelectorAll("#walks button, #downloads button")) button.disabled = $("results").classList.contains("stale");
  $("progress").textContent = text;
  if (!pointer.isDown) drawVariantButtons();
}

// A newer turn makes this one stop, and the server then cancels the older work.
async function refresh() {
  const turn = ++bench.turn, earlier = bench.state, question = (bench.state = stateInAddress());
  drawFrame();
  if (!question.use) return;
  if (earlier?.fund !== question.fund || earlier?.use !== question.use) bench.answer = null;
  drawAnswer();
  showProgress("waiting", "Simulating…");
  try {
    bench.comingForm = ask("form", { question });
    const form = await bench.comingForm;
    await released();
    if (turn !== bench.turn) return;
    bench.form = form;
    drawForm();
    if (form.problem) return showProgress("refused", "");
    for (let seen = 0, reply = {}; !reply.is_finished; ) {
      reply = await ask("answer", { question, seen });
      await released();
      if (turn !== bench.turn) return;
      if (reply.problem) throw new Error(reply.problem);
      if (reply.answer) {
        [bench.answer, seen] = [reply.answer, reply.answer.number];
        drawAnswer();
      }
      const [done, all] = [bench.answer?.paths, reply.paths].map((count) => count?.toLocaleString("en"));
      if (reply.is_finished) showProgress("finished", `Finished, on ${done} ${done === "1" ? "path" : "paths"}.`);
      else if (seen) showProgress("sharpening", `This answer is from ${done} paths. It is being sharpened on ${all}…`);
    }
  } catch (error) {
    if (turn !== bench.turn) return;
    $("problem").textContent = error.message;
    showProgress("refused", "");
  }
}

function openPath(name) {
  const variant = Number($("walked").value);
  return working("Recording every event of the path. This takes some seconds…", async () => {
    bench.turn++; // no sharper answer is waited for, unless the path cannot be opened
    const { key } = await ask("walk", { variant, path: bench.answer.notable[variant][name] }).catch((error) => {
      refresh();
      throw error;
    });
    location.assign(`stepper?walk=${key}`);
  });
}

function download({ what, file }) {
  return working("Writing the file…", async () => {
    const href = URL.createObjectURL(await (await post("download", { what })).blob());
    Object.assign(document.createElement("a"), { href, download: file }).click();
  });
}

// The next usual size in a direction, or else the next whole number.
function nudgeSize(size, sign) {
  const now = Number(bench.state[size] ?? bench.form?.sizes?.[size]) || 0;
  const beyond = (USUAL_SIZES[size] ?? [now + sign]).filter((each) => each >= 0 && Math.sign(each - now) === sign);
  if (beyond.length) update({ [size]: beyond.at(sign > 0 ? 0 : -1) });
}

function listen() {
  $("fund").onchange = () => chooseFund($("fund").value);
  $("preset").onchange = () => update({ changes: bench.form.presets[$("preset").value] ?? {} });
  $("price").onchange = () => update({ price: $("price").checked });
  $("clear-base").onclick = () => update({ base: {} });
  $("reset").onclick = () => update({ changes: {} });
  $("adopt").onclick = () => keepVariant(({ base, changes }) => ({ base: laidOver(base, changes) }));
  $("pin").onclick = () => keepVariant(({ pins, changes }) => ({ pins: [...pins.filter((pin) => JSON.stringify(pin) !== JSON.stringify(changes)), changes] }));
  $("featured").oninput = $("found").oninput = drawVariantButtons;
  $("search").oninput = () => drawControls();
  $("show-all").onclick = () => {
    bench.showsAll = !bench.showsAll;
    drawControls();
  };
  for (const size of SIZES) {
    $(`lower-${size}`).onclick = () => nudgeSize(size, -1);
    $(`raise-${size}`).onclick = () => nudgeSize(size, 1);
    $(size).onchange = () => {
      const text = $(size).value.replace(/[\s,_]/g, "");
      update({ [size]: !text ? undefined : Number.isSafeInteger(Number(text)) ? Number(text) : text });
    };
  }
  $("born").onchange = () => {
    bench.state.born = $("born").value;
    history.replaceState(null, "", addressOf(bench.state));
    drawFrame();
    drawGenerations();
  };
  for (const button of document.querySelectorAll("[data-what]")) button.onclick = () => download(button.dataset);
  window.onpopstate = refresh;
  window.onpageshow = (shown) => {
    if (shown.persisted) refresh();
  };
  window.onpagehide = () => post("leave").catch(() => {});
  window.onresize = drawAnswer;
  listenForFiles();
  listenForPresses();
}

window.onload = async () => {
  SETUP = JSON.parse($("data").textContent);
  for (const [name, { title }] of Object.entries(SETUP.uses)) add($("uses"), "a", { id: `tab-${name}` }, title);
  bench.uploads = await ask("uploads").catch(() => []);
  drawUploads();
  listen();
  refresh();
};
