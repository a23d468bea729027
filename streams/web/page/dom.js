// Elements are built here and nowhere else. A string child is always text, never markup.

export function html(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return fill(node, ...children);
}

export const byId = (id) => document.getElementById(id);

/** Replace the children. Lists are flattened; null, false and "" are left out. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

const drawnFrom = new WeakMap();

/** Refill only if `inputs` changed, so that focus, selection and screen readers are left alone. */
export function refill(node, inputs, children) {
  const signature = JSON.stringify([document.documentElement.lang, inputs]);
  if (drawnFrom.get(node) === signature) return;
  drawnFrom.set(node, signature);
  const focused = node.contains(document.activeElement) && document.activeElement.id;
  fill(node, children());
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

/** Make these the children, and move none that is in its place already. */
export function arrange(parent, nodes) {
  const wanted = new Set(nodes);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const node of nodes) {
    if (node === next) next = next.nextElementSibling;
    else parent.insertBefore(node, next);
  }
}

/** `work` runs again only when the language or one of its arguments is another. */
export function remembering(work) {
  let [before, result] = [[], null];
  return (...given) => {
    const now = [document.documentElement.lang, ...given];
    if (now.length !== before.length || now.some((each, index) => each !== before[index]))
      result = work(...given);
    before = now;
    return result;
  };
}
