// The files, worst first, and the functions of the chosen one. A click narrows the list to one, and another widens it again.
import { go } from './address.js';
import { byId, element, redraw, row } from './elements.js';
import { GROUPS, ORDER, files, grouped, worst, worstFirst } from './results.js';

const filesInOrder = worstFirst(files);

export function drawSummary(chosen) {
  const rows = filesInOrder.flatMap((file) => {
    const isChosen = chosen.file === file.shortName;
    const narrow = (isUndone, name) => go({ file: isUndone && !name ? '' : file.shortName, function: isUndone ? '' : name, report: '', at: '' });
    const heading = entry('file', file.shortName, file.shortName, file.checks, isChosen && !chosen.function, (isUndone) => narrow(isUndone, ''));
    const functions = (isChosen || files.length === 1 ? worstFirst(file.functions) : []).map((it) => {
      const name = it.status === 'analyzed' ? it.name : `${it.name} (${it.status})`;
      return entry('function', `${file.shortName}:${it.line}`, name, it.checks, isChosen && chosen.function === it.name, (isUndone) => narrow(isUndone, it.name));
    });
    return [heading, ...functions];
  });
  redraw(byId('summary'), rows, rows.find((it) => it.ariaPressed === 'true'));
}

// A name, a bar of its verdicts and the share that is proved.
function entry(className, key, name, own, isChosen, action) {
  const groups = grouped(own, (check) => check.group);
  const count = (group) => groups.get(group)?.length ?? 0;
  const present = ORDER.filter(count);
  const bar = element('span', 'bar', ...present.map((group) => element('span', group)).reverse());
  [...bar.children].forEach((part) => (part.style.flexGrow = count(part.className)));
  bar.title = present.map((group) => `${count(group)} ${GROUPS[group]}`).join(', ');
  const reports = count('error') + count('warning');
  const label = element('span', 'name', reports ? element('b', worst(own), `${reports} ● `) : '', name);
  label.title = name;
  const share = element('span', 'share', own.length ? `${Math.floor((100 * count('proved')) / own.length)}%` : '');
  const node = row(key, () => action(isChosen), label, bar, share);
  node.classList.add(className);
  node.ariaPressed = isChosen;
  return node;
}
