// Makes elements. Text from the source only ever becomes text nodes.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

export function button(className, action, ...children) {
  return Object.assign(element('button', className, ...children), { type: 'button', onclick: action });
}

// A message, with what it quotes in backticks as code.
export function sentence(text) {
  return element('span', '', ...text.split('`').map((part, index) => (index % 2 ? element('code', '', part) : part)));
}

// Makes a list one stop of the Tab key, in which the arrow keys move.
export function oneStop(list, current) {
  const rows = () => [...list.querySelectorAll('.row')];
  const choose = (chosen) => rows().forEach((row) => (row.tabIndex = row === chosen ? 0 : -1));
  choose(current ?? rows()[0]);
  list.onkeydown = (event) => {
    const [all, at] = [rows(), rows().indexOf(document.activeElement)];
    const next = all[{ ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: all.length - 1 }[event.key]];
    if (next) {
      event.preventDefault();
      choose(next);
      next.focus();
    }
  };
}

// Draws a part again, and leaves the keyboard on the row that it was on.
export function redraw(part, children, current) {
  const key = part.contains(document.activeElement) && document.activeElement.dataset.key;
  part.replaceChildren(...children);
  const focused = key && [...part.querySelectorAll('.row')].find((row) => row.dataset.key === key);
  oneStop(part, focused || current);
  if (focused) focused.focus();
}

export function row(key, action, ...children) {
  const node = button('row', action, ...children);
  node.dataset.key = key;
  return node;
}
