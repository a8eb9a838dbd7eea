// The page's state. It holds each fork's events and moves its own cursor; the rest is the server's.

const walk = { id: null, data: null, forks: [], fork: null, position: 1, seat: null, stop: -1, timer: null, busy: false };
const DECISIONS = { bonus: "board", exposure: "risk manager", rebalancing: "risk manager", "top-up": "trustees" };

async function post(verb, body = {}) {
  const request = { id: walk.id, fork: walk.fork?.name, position: walk.position, ...body };
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, keepalive: verb === "leave" };
  const response = await fetch(`api/${verb}`, { ...options, body: JSON.stringify(request) }).catch(() => {
    throw new Error("The server has stopped. Start it again with: fundsim serve");
  });
  if (!response.ok) throw new Error((await response.json().catch(() => ({}))).error ?? response.statusText);
  return response;
}

async function working(job) {
  if (walk.busy) return;
  pause();
  walk.busy = true;
  document.body.classList.add("busy");
  tell("Working…", 0);
  try {
    tell((await job()) ?? "");
  } catch (error) {
    tell(error.message, 15);
  }
  walk.busy = false;
  document.body.classList.remove("busy");
}

function adopt(state) {
  const forks = [];
  for (const fork of state.forks) {
    if (fork.events) {
      fork.events.forEach((event, n) => Object.assign(event, { number: fork.shared + n + 1, year: yearOf(event.date), accounts: fork.accounts }));
      carryHoldings(fork.events);
      fork.events.forEach((event, n) => (event.rate ??= fork.events[n - 1].rate));
      fork.events = [...(forks[0]?.events.slice(0, fork.shared) ?? []), ...fork.events];
      const letters = walk.data.daily ? 10 : 7;  // of a date, to tell its day or its month
      fork.closes = fork.events.filter((event, n) => fork.events[n + 1]?.date.slice(0, letters) !== event.date.slice(0, letters));
    }
    forks.push(fork.events ? fork : walk.forks.find((known) => known.name === fork.name));
  }
  walk.lanes = [...new Set(forks.flatMap((fork) => fork.events.map((event) => laneOf(event.agent))))].sort();
  Object.assign(walk, { forks, fork: forks.find((fork) => fork.name === state.fork), seat: state.seat });
  $("undo").disabled = !state.can_undo;
  fitToFund();
  show(state.position);
}

// The server changes nothing if a command would drop later changes, and sends a question instead.
function putQuestion(question, command) {
  $("question-text").textContent = question;
  $("go-ahead").onclick = () => {
    $("question").close();
    send(command, false);
  };
  $("question").showModal();
}

// A bare number is in the unit of its field's hint: 0.5 where that says "0.00%" is 0.5%.
function inUnitsOf(field, text) {
  const unit = field.placeholder.match(/(%|bn|m)$/)?.[0] ?? "", size = Math.abs(Number(text.replace("−", "-")));
  const isWrittenOut = unit !== "%" && size >= 1e4;
  return size > 0 && !isWrittenOut ? text.trim() + unit : text;
}

function send(command, ask = true) {
  return working(async () => {
    const reply = await (await post("do", { command, ask })).json();
    if (reply.question) return putQuestion(reply.question, command);
    adopt(reply);
    if (reply.cause) showCause(reply.cause);
    const table = reply.table.length && add($("answer"), "table");
    reply.table.forEach((cells, place) => {
      const row = add(table, "tr");
      for (const cell of cells) add(row, place ? "td" : "th", {}, cell);
    });
    return reply.message;
  });
}

// Go to an event in a chain of causes, and keep the chain.
function visit(position, line) {
  if (walk.busy) return;
  $("answer").querySelector("[aria-current]")?.removeAttribute("aria-current");
  line.setAttribute("aria-current", "step");
  show(position, true);
}

function show(position, keepsAnswer = false) {
  walk.position = Math.min(Math.max(position, 1), walk.fork.events.length);
  if (!keepsAnswer) cleared("answer");
  draw();
  remember();
}

// The server keeps this tab's forks, and the browser where it stood, so that a reload loses nothing.
const MEMORY = `fundsim stepper ${location.search}`;
// A browser that blocks cookies refuses its storage too, and then a reload starts afresh.
function storage() {
  try {
    return sessionStorage;
  } catch {
    return null;
  }
}

function remember() {
  if (walk.id) storage()?.setItem(MEMORY, JSON.stringify({ id: walk.id, fork: walk.fork.name, position: walk.position }));
}

async function openWalk() {
  const earlier = JSON.parse(storage()?.getItem(MEMORY) ?? null) ?? {};
  return (await post("open", { ...earlier, walk: new URLSearchParams(location.search).get("walk") })).json();
}

const goTo = (position) => walk.busy || show(position);
const isMine = (event) => walk.seat && DECISIONS[event.decision?.[0]] === walk.seat;
const endOf = (letters) => (event) =>
  event.date !== current().date && walk.fork.events[event.number]?.date.slice(0, letters) !== event.date.slice(0, letters);
const LANDMARKS = { event: () => true, month: endOf(7), year: endOf(4), board: (event) => event.decision?.[0] === "bonus", edge: () => false };
LANDMARKS.dry = (event) => LANDMARKS.board(event) && event.decision[2] <= 0;
LANDMARKS.day = (event) => event.alarm || endOf(10)(event);
LANDMARKS.allocation = (event) => event.action === "allocation";
LANDMARKS.call = (event) => event.decision?.[0] === "top-up" && event.decision[2] > 0;
LANDMARKS.rebalancing = (event) => event.rebalances;

function next(landmark) {
  const found = walk.fork.events.slice(walk.position).find((event) => LANDMARKS[landmark](event) || isMine(event));
  const passed = walk.fork.events.slice(walk.position, found?.number).find((event) => event.alarm);
  goTo(found?.number ?? Infinity);
  if (passed) tell(`${passed.alarm} on ${passed.date}.`);
  if (found?.alarm) pause();
  if (!found || isMine(found)) pause();
  if (!found && landmark === "dry") tell("Every later meeting raises pensions.");
  if (!found && ["rebalancing", "allocation", "call"].includes(landmark)) tell(`There is no later ${landmark}.`);
  if (found && isMine(found)) tell("Your decision. Overrule the rule, or go on to accept it.");
}

function back(landmark) {
  goTo(walk.fork.events.slice(0, walk.position - 1).findLast(LANDMARKS[landmark])?.number ?? 1);
}

function pause() {
  walk.timer = clearInterval(walk.timer);
  $("play").textContent = "Play";
}

function playOrPause() {
  if (walk.timer) return pause();
  const advance = () => {
    if (!pointer.isDown) next(walk.data.daily ? "day" : "month");
  };
  walk.timer = setInterval(advance, walk.data.daily ? 350 : 140);
  $("play").textContent = "Pause";
}

function switchTo(fork) {
  const { number } = eventNow(fork);
  walk.fork = fork;
  fitToFund();
  goTo(number);
}

const causeOf = (event) => (event.number > walk.fork.shared ? walk.fork : walk.forks[0]).causes?.[event.number];

// Of an event's causes, the last is its agent's reason. That is read first, under the event's name.
function showCause(cause) {
  const answer = cleared("answer"), causes = [...cause.causes];
  const isThisEvent = cause.event === walk.position && cause.text.startsWith("On ");
  if (!isThisEvent) return drawCauses(answer, [cause]);
  const title = `${$("heading").textContent}, ${current().date}`;
  add(answer, "button", { class: "link asked", title: "Go there" }, title).onclick = (click) => visit(cause.event, click.target);
  const isReason = causes.length && !causes.at(-1).event && !causes.at(-1).causes.length;
  const reason = isReason ? causes.pop().text : walk.fork.reasons[current().action];
  drawCauses(answer, [{ text: reason, causes: [] }, ...causes]);
}

function why() {
  if (walk.id) return send("why");
  showCause(causeOf(current()) ?? { text: `On ${current().date}`, event: walk.position, causes: [] });
}

function guide(stop) {
  const sight = walk.data.tour[(walk.stop = stop)];
  $("guide").hidden = !sight;
  if (!sight) return;
  pause();
  $("guide-title").textContent = `${stop + 1} of ${walk.data.tour.length}: ${sight.title}`;
  $("guide-text").textContent = sight.text;
  if (walk.data.born) $("born").value = walk.data.born;
  walk.fork = walk.forks[0];
  fitToFund();
  goTo(sight.event);
  $("guide-next").focus();
}

function download(verb, extension) {
  return working(async () => {
    const href = URL.createObjectURL(await (await post(verb)).blob());
    Object.assign(document.createElement("a"), { href, download: `walk-through.${extension}` }).click();
    if (verb === "save" && walk.data.has_workbench) return "It is also kept with your work, on the workbench's first page.";
  });
}

function listen() {
  const clicks = {
    next: () => next("event"), "next-month": () => next("month"), "next-year": () => next("year"), "next-board": () => next("board"),
    "next-day": () => next("day"), "back-day": () => back("day"), back: () => back("event"), "back-month": () => back("month"), "back-year": () => back("year"),
    "next-rebalancing": () => next("rebalancing"), "next-allocation": () => next("allocation"), "next-call": () => next("call"),
    undo: () => send("undo"), keep: () => $("question").close(),
    play: playOrPause, why, save: () => download("save", "json"), export: () => download("export", "html"),
    "next-dry": () => next("dry"), "begin-dry": () => next("dry"), "begin-board": () => next("board"), "begin-play": playOrPause, "begin-tour": () => guide(0),
    tour: () => guide(0), "guide-next": () => guide(walk.stop + 1), "guide-back": () => guide(walk.stop - 1), "guide-close": () => guide(-1),
  };
  for (const [id, act] of Object.entries(clicks)) $(id).onclick = act;
  $("welcome").onclick = (click) => {
    if (click.target.matches("button") && $("guide").hidden) $(walk.timer ? "play" : "why").focus();
  };
  for (const button of document.querySelectorAll("[data-do]")) button.onclick = () => send(button.dataset.do);
  for (const [form, field, prefix] of [["ask", "command", ""], ["overrule", "ruling", "overrule "]]) {
    $(form).onsubmit = (submission) => {
      submission.preventDefault();
      send(prefix + (prefix ? inUnitsOf($(field), $(field).value) : $(field).value));
      $(field).select();
    };
  }
  $("seat").onchange = () => send(`seat ${$("seat").value}`);
  $("scrub").oninput = () => goTo(Number($("scrub").value));
  $("born").onchange = $("group").onchange = window.onresize = draw;
  window.onpagehide = (leaving) => {
    if (walk.id && !leaving.persisted) post("leave").catch(() => {});
  };
  listenForPresses();
  document.onkeydown = (press) => {
    if ($("question").open) return;
    if (press.key === "Escape") return press.target.blur();
    if (press.target.matches("input, select") || press.ctrlKey || press.metaKey || press.altKey) return;
    const stride = press.shiftKey ? (walk.data.daily ? "day" : "month") : "event";
    const act = {
      ArrowRight: () => next(stride), ArrowLeft: () => back(stride), PageDown: () => next("year"), PageUp: () => back("year"),
      End: () => next("edge"), Home: () => back("edge"), p: playOrPause, w: why, b: () => $("next-board").hidden || next("board"), u: () => walk.id && send("undo"), "/": () => $("command").focus(),
    }[press.key];
    if (act) {
      press.preventDefault();
      act();
    }
  };
}

window.onload = () =>
  working(async () => {
    const data = (walk.data = JSON.parse($("data").textContent) ?? (await openWalk()));
    const years = Object.keys(data.forks[0].pensions).filter((key) => !key.includes(","));
    Object.assign(walk, { id: data.id, hasMembers: years.length > 0 });
    document.body.classList.toggle("exported", !walk.id);
    document.body.classList.toggle("no-members", !walk.hasMembers);
    document.body.classList.toggle("is-daily", data.daily);
    document.body.classList.toggle("has-collateral", data.collateral);
    document.title = `${data.name} · fundsim`;
    $("name").textContent = data.name;
    $("subtitle").textContent = { history: "History, replayed", fixed: "The only path" }[data.nature] ?? `Path ${data.path}, seed ${data.seed}`;
    for (const warning of data.warnings) add($("warnings"), "p", {}, warning);
    $("fan-note").textContent = data.fan.paths > 1 ? `with the middle 50% and 90% of ${data.fan.paths.toLocaleString("en")} paths at year-ends` : "";
    $("tour").textContent = data.born ? `Follow ${data.currency} 100` : "Tour";
    $("begin-tour").textContent = data.born ? `Follow ${data.currency} 100 from contribution to pension` : "Take a tour of its chief events";
    $("tour").hidden = $("begin-tour").hidden = !data.tour.length;
    for (const paragraph of data.introduction) add($("introduction"), "p", {}, paragraph);
    const variant = data.forks.find((fork) => fork.difference);
    if (variant) {
      add($("introduction"), "p", {}, `Beside it, on the same path, runs your variant: ${variant.difference}. Choose either in the table of forks.`);
      if (data.fan.paths > 1) $("fan-note").textContent += ", for the baseline";
    }
    $("home").hidden = !data.has_workbench;
    $("home").href = `./${data.has_workbench ? (storage()?.getItem("fundsim workbench") ?? "") : ""}`;
    for (const year of years) add($("born"), "option", {}, year);
    $("born").value = data.born ?? years[years.length >> 1];
    const groups = new Set(data.forks.flatMap((fork) => fork.groups ?? []));
    add($("group"), "option", { value: "" }, "all groups");
    for (const group of groups) add($("group"), "option", { value: group }, group);
    $("group").hidden = !groups.size;
    offerShocks(data.shocks);
    adopt({ ...data, seat: walk.id ? data.seat : null });
    listen();
    return data.message;
  });
