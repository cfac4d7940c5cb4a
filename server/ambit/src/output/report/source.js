// The source of one file, with its checks, ranges and hints.
import { byId, element, sentence } from './elements.js';
import { GROUPS, grouped, worst } from './results.js';

const MOST_IN_TIP = 8;
const tips = new WeakMap();
let shownFile;

export function showSource(file, line) {
  if (file !== shownFile) {
    shownFile = file;
    const own = grouped(file.checks, (check) => check.place[0]);
    const [values, hints] = [file.values, file.hints].map((all) => grouped(all, ([place]) => place[0]));
    const table = element('table', '');
    file.lines.forEach((text, at) => {
      const cell = sourceLine(text, own.get(at) ?? [], values.get(at) ?? [], hints.get(at) ?? []);
      table.append(element('tr', '', element('th', worst(own.get(at) ?? []), at + 1), cell));
    });
    byId('source').replaceChildren(element('h2', '', file.name), table);
  }
  byId('source').querySelector('.focus')?.classList.remove('focus');
  const chosen = byId('source').querySelector('table').children[line];
  chosen?.classList.add('focus');
  byId('source').scrollTo(0, chosen ? chosen.offsetTop - byId('source').clientHeight / 2 : 0);
}

// A line, cut wherever a check, a variable or a hint starts or ends.
function sourceLine(text, own, values, hints) {
  const places = [...own.map((check) => check.place), ...values.map(([place]) => place), ...hints.map(([place]) => place)];
  const cuts = [...new Set([0, text.length, ...places.flatMap((place) => place.slice(1))])].sort((a, b) => a - b);
  const cell = element('td', '');
  cuts.forEach((start, index) => {
    for (const [, label] of hints.filter(([place]) => place[1] === start)) {
      cell.appendChild(element('span', 'hint')).dataset.label = label;
    }
    const covers = ([, from, to]) => from <= start && start < to;
    const over = own.filter((check) => covers(check.place));
    const ranges = values.filter(([place]) => covers(place)).map(([, name, isWrite, bounds]) => {
      const state = bounds && (bounds[0] === bounds[1] ? bounds[0] : `in [${bounds.join(', ')}]`);
      return bounds ? `\`${name}\` ${isWrite ? 'becomes' : 'is'} ${state}` : 'no run gets here';
    });
    const verdict = (check) => (['error', 'warning'].includes(check.group) ? check.group : GROUPS[check.group]);
    const lines = [...new Set([...ranges, ...over.map((check) => `${verdict(check)} (${check.kind}): ${check.message}`)])];
    const piece = text.slice(start, cuts[index + 1]);
    if (lines.length) tips.set(cell.appendChild(element('span', worst(over), piece)), lines);
    else cell.append(piece);
  });
  return cell;
}

byId('source').onmouseover = ({ target }) => {
  const [tip, lines, box] = [byId('tip'), tips.get(target), target.getBoundingClientRect()];
  tip.hidden = !lines;
  tip.replaceChildren(...(lines ?? []).slice(0, MOST_IN_TIP).map((line) => element('div', '', sentence(line))));
  tip.style.left = `${Math.max(0, Math.min(box.left, innerWidth - tip.offsetWidth - 8))}px`;
  tip.style.top = `${box.bottom + tip.offsetHeight < innerHeight ? box.bottom + 4 : box.top - tip.offsetHeight - 4}px`;
};
byId('source').onmouseleave = () => (byId('tip').hidden = true);
