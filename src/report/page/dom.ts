/** The only way that the page makes elements. Strings become text nodes, so nothing in a trace is ever markup. */
import { printable } from '../../text.js';

export type Child = Node | string | false | null | undefined | Child[];
type Attributes = Record<string, string | number | boolean | undefined>;

function nodesOf(child: Child): (Node | string)[] {
  if (Array.isArray(child)) return child.flatMap(nodesOf);
  if (!child) return [];
  return [typeof child === 'string' ? printable(child) : child];
}

export function setChildren(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...nodesOf(children));
}

function filled<Made extends Element>(element: Made, attributes: Attributes, children: Child[]): Made {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === false) continue;
    element.setAttribute(name, value === true ? '' : printable(String(value)));
  }
  setChildren(element, children);
  return element;
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return filled(document.createElement(tag), attributes, children);
}

export function svg<Tag extends keyof SVGElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): SVGElementTagNameMap[Tag] {
  return filled(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

export function button(attributes: Attributes, onClick: () => void, ...children: Child[]): HTMLButtonElement {
  const element = html('button', { type: 'button', ...attributes }, children);
  element.addEventListener('click', onClick);
  return element;
}

/** Sets a custom property. The security policy forbids `style` attributes. */
export function withVariable<Styled extends HTMLElement | SVGElement>(element: Styled, name: string, value: number) {
  element.style.setProperty(name, String(value));
  return element;
}

/**
 * Calls `draw` whenever the container's width changes, as a chart that is merely scaled has illegible text. The first
 * call is for paper, since printing does not wait for an observer. Returns a function that draws again.
 */
export function drawToWidth(container: HTMLElement, paperWidth: number, draw: (width: number) => void): () => void {
  let width = paperWidth;
  draw(width);
  new ResizeObserver(() => {
    if (container.clientWidth === 0 || container.clientWidth === width) return;
    width = container.clientWidth;
    // Drawing changes the height, which an observer may not do within its own call.
    requestAnimationFrame(() => draw(width));
  }).observe(container);
  return () => draw(width);
}
