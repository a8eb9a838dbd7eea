// Describing the page, and changing only what differs from the last description. An element that
// stays keeps its focus, its typed text and its open list. Text only ever reaches the page as text.

/** @type {WeakMap<Node, View>} */
const drawnFrom = new WeakMap();

/** The fields that hold text which has not been entered yet. @type {WeakSet<EventTarget>} */
export const unentered = new WeakSet();

/**
 * Describe an element. Its `paint`, if any, fills it in whenever its `painted` is another object.
 * @param {string} tag
 * @param {Record<string, any>} props
 * @param {Child[]} children
 * @returns {View}
 */
export function h(tag, props = {}, ...children) {
  return { tag, props, children: viewsOf(children) };
}

/** @param {Child} child @returns {View[]} */
function viewsOf(child) {
  if (Array.isArray(child)) return child.flatMap(viewsOf);
  if (!child) return [];
  if (typeof child === "object") return [child];
  return [{ tag: "#text", props: { text: String(child) }, children: [] }];
}

/** @param {View} view */
function identityOf(view) {
  return `${view.tag} ${view.props.key ?? view.props.id ?? view.props.class ?? ""}`;
}

/** Make an element's children match their description. @param {Element} parent @param {Child} child */
export function patch(parent, child) {
  const views = viewsOf(child);
  /** @type {Map<string, ChildNode[]>} */
  const spare = new Map();
  for (const node of parent.childNodes) {
    const view = drawnFrom.get(node);
    const identity = view ? identityOf(view) : "";
    spare.set(identity, [...(spare.get(identity) ?? []), node]);
  }
  const nodes = views.map((view) => spare.get(identityOf(view))?.shift() ?? created(view));
  for (const node of [...spare.values()].flat()) node.remove();
  nodes.forEach((node, place) => {
    const occupant = parent.childNodes[place] ?? null;
    if (occupant !== node) parent.insertBefore(node, occupant);
    refresh(node, views[place]);
  });
}

/** @param {View} view */
function created(view) {
  return view.tag === "#text" ? document.createTextNode("") : document.createElement(view.tag);
}

/** @param {ChildNode} node @param {View} view */
function refresh(node, view) {
  const before = drawnFrom.get(node)?.props ?? {};
  const { props } = view;
  drawnFrom.set(node, view);
  if (!(node instanceof HTMLElement)) {
    if (before.text !== props.text) node.textContent = props.text;
    return;
  }
  for (const name of Object.keys({ ...before, ...props })) {
    if (before[name] !== props[name]) setProperty(node, name, props[name]);
  }
  if (!props.paint) patch(node, view.children);
  else if (before.painted !== props.painted) props.paint(node);
  showValue(node, props, before);
}

/** @param {HTMLElement} node @param {string} name @param {any} value */
function setProperty(node, name, value) {
  if (["key", "paint", "painted", "shows", "checked"].includes(name)) return;
  if (name.startsWith("on")) Object.assign(node, { [name]: value ?? null });
  else if (value === undefined || value === null || value === false) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}

/**
 * Have a field show its value, unless the user is in the middle of changing it.
 * @param {HTMLElement} node @param {Record<string, any>} props @param {Record<string, any>} before
 */
function showValue(node, props, before) {
  if (node instanceof HTMLInputElement && "checked" in props) node.checked = props.checked;
  if (!("shows" in props) || unentered.has(node)) return;
  const field = /** @type {HTMLInputElement | HTMLSelectElement} */ (node);
  const mayBeOpen = node instanceof HTMLSelectElement && node === document.activeElement;
  if (mayBeOpen && before.shows === props.shows) return;
  if (field.value !== props.shows) field.value = props.shows;
}

/** @param {string} text @param {() => unknown} onclick @param {Record<string, any>} props */
export function button(text, onclick, props = {}) {
  return h("button", { type: "button", key: props.id ?? text, onclick, ...props }, text);
}

/** @param {string | undefined} text */
export const remark = (text) => text && h("p", { class: "soft" }, text);

/** @param {string | false | undefined} text @param {string} [id] */
export const problem = (text, id) => text && h("p", { id, class: "problem", role: "alert" }, text);

/** @param {string} text */
export const warning = (text) => h("p", { class: "warning" }, text);
