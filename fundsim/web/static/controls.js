// The labelled controls. The server describes them from the scenario's schema.

const isSelector = (control) => /\.(rule|model)$/.test(control.key);
const tidy = (number) => Number(number.toPrecision(12));

function shownValue(control, value) {
  if (value === null || value === undefined) return "";
  return String(control.is_percentage && typeof value === "number" ? tidy(100 * value) : value);
}

function typedValue(control, text) {
  const bare = (control.is_percentage ? text.replace("%", "") : text).trim().replace("−", "-");
  if (!bare) return control.is_optional ? "none" : undefined;
  if (control.kind !== "number" || !Number.isFinite(Number(bare))) return text.trim();
  return control.is_percentage ? tidy(Number(bare) / 100) : Number(bare);
}

// Another rule, or a table that is switched off, takes the changes to its keys with it.
function change(control, value) {
  const table = isSelector(control) ? control.key.replace(/\.\w+$/, "") : control.key;
  const kept = Object.entries(bench.state.changes).filter(([key]) => key !== table && !key.startsWith(`${table}.`));
  const changes = Object.fromEntries(kept);
  const isInNewRule = bench.form.controls.some((each) => isSelector(each) && each.key in changes && control.key.startsWith(each.key.replace(/\w+$/, "")));
  const usual = control.kind === "table" ? Boolean(control.baseline) : (control.baseline ?? "none");
  if (value !== undefined && (value !== usual || isInNewRule)) {
    if (control.kind === "table") changes[table] = value ? {} : "none";
    else changes[value === "none" && !control.options.includes("none") ? table : control.key] = value;
  }
  $(`key:${control.key}`).closest(".control").drawnFrom = null; // it shows what was entered, not what was drawn
  update({ changes });
}

// One set of changes after another. Here too, another rule takes the earlier one's keys with it.
function laidOver(earlier, later) {
  const tables = Object.keys(later).map((key) => (isSelector({ key }) ? key.replace(/\.\w+$/, "") : key));
  const kept = Object.entries(earlier).filter(([key]) => !tables.some((table) => key === table || key.startsWith(`${table}.`)));
  return { ...Object.fromEntries(kept), ...later };
}

function drawSelect(field, control, attributes) {
  const files = bench.uploads.filter((upload) => !upload.is_scenario).map((upload) => upload.name);
  const known = [...(control.is_optional ? ["none"] : []), ...(control.kind === "file" ? files : control.options)];
  const value = control.value ?? (control.is_optional ? "none" : ""), options = [...new Set([...known, value])];
  const select = add(field, "select", attributes);
  for (const option of options) add(select, "option", {}, option === "" ? "Choose…" : String(option));
  if (control.kind === "suggestion") add(select, "option", {}, "Something else…");
  select.selectedIndex = options.indexOf(value);
  select.onchange = () => {
    if (select.selectedIndex < options.length) return change(control, options[select.selectedIndex]);
    select.remove();
    drawInput(field, control, attributes).select();
  };
}

function drawInput(field, control, attributes) {
  const input = add(field, "input", { ...attributes, autocomplete: "off", placeholder: control.is_optional ? "not set" : "" });
  input.value = input.dataset.drawn = shownValue(control, control.value);
  input.onchange = () => {
    input.dataset.drawn = input.value;
    change(control, typedValue(control, input.value));
  };
  return input;
}

function drawNumber(field, control, attributes) {
  const size = Math.abs(Number(control.baseline) || Number(control.value) || Math.min(control.high || 1, 1)), rough = 10 ** Math.floor(Math.log10(size) - 1);
  const step = control.is_percentage && (size >= 0.1 || control.high >= 0.99) ? 0.05 : Number.isInteger(size) ? Math.max(rough, 1) : rough;
  const nudge = (sign, text, words) => {
    const button = add(field, "button", { id: `${attributes.id}:${words}`, "aria-label": `${words} ${control.label}` }, text);
    button.onclick = () => {
      // The field is ahead of the server's reply, after typing and after a quick click.
      const input = field.querySelector("input");
      const shown = typedValue(control, input.value);
      const moved = tidy((typeof shown === "number" ? shown : 0) + sign * step);
      const value = Math.min(Math.max(moved, control.low ?? -Infinity), control.high ?? Infinity);
      input.value = input.dataset.drawn = shownValue(control, value);
      change(control, value);
    };
  };
  nudge(-1, "−", "Lower");
  drawInput(field, control, { ...attributes, inputmode: "decimal" });
  if (control.is_percentage) add(field, "span", {}, "%");
  nudge(1, "+", "Raise");
}

function controlRow({ control, problem, differs }) {
  const id = `key:${control.key}`, row = document.createElement("div");
  row.className = differs ? "control differs" : "control";
  add(row, "label", { for: id, title: control.key }, control.label);
  const field = add(row, "div", { class: "field" }), attributes = { id, "aria-describedby": `${id}:problem ${id}:doc`, "aria-invalid": Boolean(problem) };
  if (control.kind === "switch" || control.kind === "table") {
    const box = add(field, "input", { ...attributes, type: "checkbox" });
    box.checked = control.value === true;
    box.onchange = () => change(control, box.checked);
  } else ({ number: drawNumber, text: drawInput }[control.kind] ?? drawSelect)(field, control, attributes);
  add(row, "p", { id: `${id}:problem`, class: "problem", role: "alert" }, problem || "");
  const usual = differs && control.kind !== "table" && shownValue(control, control.baseline);
  const baseline = usual ? ` Baseline: ${usual}${control.is_percentage ? "%" : ""}.` : "";
  add(row, "p", { id: `${id}:doc`, class: "soft" }, control.doc + baseline);
  return row;
}

// A row that would look the same is left in place, so that a click or an open list is not lost.
function drawRows(parent, controls) {
  const { problem } = bench.form, files = bench.uploads.map((upload) => upload.name);
  const earlier = new Map([...parent.children].map((row) => [row.drawnFrom, row]));
  const rows = controls.map((control) => {
    const facts = { control, problem: problem?.key === control.key && problem.message, differs: control.key in bench.state.changes };
    const drawnFrom = JSON.stringify([facts, control.kind === "file" && files]);
    return earlier.get(drawnFrom) ?? Object.assign(controlRow(facts), { drawnFrom });
  });
  for (const row of [...parent.children].filter((each) => !rows.includes(each))) {
    for (const input of row.querySelectorAll("input")) input.onchange = input.onblur = null; // removing it is no change
    row.remove();
  }
  rows.forEach((row, place) => parent.children[place] === row || parent.insertBefore(row, parent.children[place] ?? null));
}

// What has been typed in a control and not yet entered, or null.
function unenteredText() {
  const active = document.activeElement;
  return active?.matches("[data-drawn]") && active.value !== active.dataset.drawn ? active.value : null;
}

function drawControls() {
  if (!bench.form) return;
  const { controls, problem } = bench.form, { changes, use } = bench.state;
  const active = document.activeElement, focused = active?.id;
  const typing = unenteredText();
  const isMarked = (control) => control.key in changes || control.key === problem?.key;
  const matching = (key) => controls.filter((each) => (key.endsWith(".") ? each.key.startsWith(key) && each.value !== null : each.key === key));
  const featured = SETUP.uses[use].keys.flatMap(matching);
  const words = $("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const isFound = (each) => (words.length ? words.every((word) => `${each.label} ${each.key} ${each.doc}`.toLowerCase().includes(word)) : bench.showsAll);
  const others = controls.filter((each) => !featured.includes(each)), found = others.filter((each) => isFound(each) || isMarked(each));
  drawRows($("featured"), featured);
  drawRows($("found"), found);
  if (words.length && !others.some(isFound)) add($("found"), "p", { class: "soft" }, "No other setting of this fund has those words.");
  $("show-all").textContent = bench.showsAll ? "Hide the other settings" : `Show all ${others.length} other settings`;
  $("show-all").setAttribute("aria-expanded", bench.showsAll);
  $("show-all").hidden = words.length > 0 || !others.length;
  const again = focused?.startsWith("key:") && $(focused);
  if (!again || again === active) return;
  again.focus({ preventScroll: true });
  if (typing !== null && again.matches("input")) {
    again.value = typing;
    again.onblur = () => {
      if (again.isConnected && again.value !== again.dataset.drawn) again.onchange?.();
    };
  }
}
