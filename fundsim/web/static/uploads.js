// Files that are dropped on the page, and what the server read from them.

function base64Of(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "");
    reader.onerror = () => reject(new Error(`${file.name} could not be read.`));
    reader.readAsDataURL(file);
  });
}

function upload(files) {
  return working("Reading…", async () => {
    try {
      for (const file of files) {
        if (file.size > SETUP.most.bytes) throw new Error(`${file.name} is larger than ${SETUP.most.bytes / 1e6} MB, which is the limit. The command line reads larger files.`);
        bench.uploads = await ask("upload", { name: file.name, content: await base64Of(file) });
      }
    } finally {
      $("files").value = "";
      drawUploads();
      refresh();
      $("reading-fold").open = true;
      $("reading-list").lastChild?.focus();
    }
  });
}

// The changes that use a file, with the user's answers to what it does not say.
function drawQuestions(card, { questions, changes }) {
  if (questions.length) add(card, "p", {}, "The file does not say these things, so please choose:");
  const fields = questions.map(({ key, label, hint, options }) => {
    const field = add(add(add(card, "p"), "label", {}, `${label} `), options.length ? "select" : "input", { placeholder: hint, required: "" });
    for (const option of options.length ? ["", ...options] : []) add(field, "option", { value: option }, option || "Choose…");
    return [key, field];
  });
  const valueOf = (field) => (field.matches("input") && Number.isFinite(Number(field.value)) ? Number(field.value) : field.value);
  return () => fields.every(([, field]) => field.reportValidity()) && { ...changes, ...Object.fromEntries(fields.map(([key, field]) => [key, valueOf(field)])) };
}

function drawReading(reading) {
  const card = add($("reading-list"), "article", { tabindex: -1, "aria-label": reading.name });
  add(card, "h3", {}, reading.name);
  if (reading.problem) add(card, "p", { class: "problem" }, reading.problem);
  const table = add(add(card, "table"), "tbody");
  for (const [title, fact] of Object.entries(reading.facts ?? {})) {
    const row = add(table, "tr");
    add(row, "th", { scope: "row" }, title);
    add(row, "td", {}, fact);
  }
  for (const warning of reading.warnings ?? []) add(card, "p", { class: "warning" }, warning);
  const isUsable = Object.keys(reading.changes ?? {}).length > 0, answered = isUsable && drawQuestions(card, reading);
  if (reading.changes && !isUsable) add(card, "p", {}, 'It is not clear where this file belongs. Search the settings for "file", and choose it there.');
  const buttons = add(card, "div", { class: "row" });
  const offer = (text, act) => (add(buttons, "button", {}, text).onclick = act);
  const useIn = (part) => () => {
    const changes = answered();
    if (!changes) return;
    update({ [part]: laidOver(bench.state[part], changes) });
    $("verdict").scrollIntoView({ block: "nearest" });
    tell(`${reading.name} is now used in the ${part === "base" ? "baseline and all variants" : "variant"}.`);
  };
  if (reading.is_scenario && !reading.problem) offer("Use this fund", () => chooseFund(reading.name));
  if (isUsable) offer("Use it in the baseline", useIn("base"));
  if (isUsable) offer("Try it as a change", useIn("changes"));
  offer("Remove", () =>
    working("Removing…", async () => {
      bench.uploads = await ask("remove", { name: reading.name });
      drawUploads();
      refresh();
    }));
}

function drawUploads() {
  cleared("reading-list");
  $("readings").hidden = !bench.uploads.length;
  bench.uploads.forEach(drawReading);
}

function listenForFiles() {
  $("limits").textContent = `There can be ${SETUP.most.uploads} files of up to ${SETUP.most.bytes / 1e6} MB each.`;
  $("files").onchange = () => upload([...$("files").files]);
  const hasFiles = (drag) => drag.dataTransfer.types.includes("Files"); // selected text can be dragged too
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
    if (!bench.state.use) update(stateFor("product"));
    upload([...drop.dataTransfer.files]);
  };
}
