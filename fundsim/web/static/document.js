// Drawing a document, block by block, as the report does.

import { h, remark } from "./dom.js";
import { redraw, store } from "./store.js";

const NARROW_PIXELS = 480; // below this, a legend beside a chart would leave it no room

/** @type {Promise<unknown> | undefined} */
let plotly;

/** Plotly is large, so it is fetched when the first chart is wanted. */
function plotlyLoaded() {
  plotly ??= new Promise((resolve) => {
    const script = Object.assign(document.createElement("script"), { src: "static/plotly.js" });
    script.onload = resolve;
    script.onerror = () => (plotly = undefined);
    document.head.append(script);
  });
  return plotly;
}

/** @param {Chart} figure @param {string} title @param {number} height */
export function chart(figure, title, height) {
  /** @param {HTMLElement} node */
  const paint = async (node) => {
    await plotlyLoaded();
    if (!node.isConnected) return;
    const { data, layout } = structuredClone(figure); // Plotly writes into what it is given
    const isNarrow = node.clientWidth < NARROW_PIXELS;
    const legend = { orientation: "h", x: 0, y: 1.02, xanchor: "left", yanchor: "bottom" };
    Plotly.react(node, data, isNarrow ? { ...layout, legend } : layout, {
      responsive: true,
      displayModeBar: false,
    });
  };
  const style = `height: ${height}px`;
  return h("div", {
    class: "chart",
    role: "img",
    "aria-label": title,
    style,
    paint,
    painted: figure,
  });
}

/** A fold, whose contents are drawn only while it is open. @param {string} id @param {string} title @param {() => Child} contents */
export function fold(id, title, contents) {
  const isOpen = store.unfolded.has(id);
  /** @param {Event} click */
  const onclick = (click) => {
    click.preventDefault();
    if (!store.unfolded.delete(id)) store.unfolded.add(id);
    redraw();
  };
  return h(
    "details",
    { key: id, open: isOpen },
    h("summary", { onclick }, title),
    isOpen && contents(),
  );
}

/** @param {string[]} headings @param {Child[][]} rows @param {number[]} numbers */
export function table(headings, rows, numbers) {
  /** @param {string} tag @param {Child[]} cells */
  const line = (tag, cells) =>
    h(
      "tr",
      {},
      cells.map((cell, place) =>
        h(tag, { class: numbers.includes(place) ? "number" : "words" }, cell),
      ),
    );
  const head = headings.some(Boolean) && h("thead", {}, line("th", headings));
  const body = h(
    "tbody",
    {},
    rows.map((row) => line("td", row)),
  );
  return h("div", { class: "scroll", tabindex: 0 }, h("table", {}, head, body));
}

/** @param {Panel} panel */
function figureOf(panel) {
  return h(
    "figure",
    { key: panel.title, class: panel.wide ? "wide" : null },
    h("figcaption", {}, h("h3", {}, panel.title), remark(panel.caption)),
    chart(panel.chart, panel.title, panel.height),
  );
}

/** @param {Block} block @returns {Child} */
function blockOf(block) {
  switch (block.kind) {
    case "Text":
      return h("p", { class: block.role }, block.text);
    case "Points":
      return [
        block.lead && h("h3", {}, block.lead),
        h(
          "ul",
          {},
          block.points.map((point) => h("li", {}, point)),
        ),
      ];
    case "Table":
      return [
        block.title && h("h3", {}, block.title),
        table(block.headings, block.rows, block.numbers),
        remark(block.caption),
      ];
    case "Tiles":
      return table(["", "Value", "95% margin"], block.figures, [1, 2]);
    case "Charts":
      return h("div", { class: "panels" }, block.panels.map(figureOf));
    case "Listing":
      return h("details", {}, h("summary", {}, block.title), h("pre", {}, block.text));
    case "Fold":
      return fold(`fold:${block.title}`, block.title, () => block.blocks.map(blockOf));
  }
}

/** @param {DocumentSection} section */
export const blocksOf = (section) => section.blocks.map(blockOf);

/** @param {DocumentSection} section */
export function sectionOf(section) {
  const key = section.title || section.blocks[0].kind;
  return h(
    "div",
    { key, class: "part" },
    section.title && h("h2", {}, section.title),
    blocksOf(section),
  );
}
