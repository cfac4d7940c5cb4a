// Ties the filters to the address, and draws what the address names.
import { go, view } from './address.js';
import { byId, element } from './elements.js';
import { drawFindings, drawGaps, matching } from './findings.js';
import { GROUPS, ORDER, checks, fileNamed, files, grouped } from './results.js';
import { showSource } from './source.js';
import { drawSummary } from './summary.js';

const boxes = () => [...byId('verdicts').querySelectorAll('input')];

function drawFilters() {
  const groups = grouped(checks, (check) => check.group);
  for (const group of ORDER.filter((it) => groups.has(it) || ORDER.indexOf(it) <= ORDER.indexOf('proved'))) {
    const box = Object.assign(element('input', ''), { type: 'checkbox', value: group });
    byId('verdicts').append(element('label', group, box, ` ${GROUPS[group]}: ${groups.get(group)?.length ?? 0}`));
  }
  byId('kind').append(...[...new Set(checks.map((check) => check.kind))].sort().map((kind) => new Option(kind)));
  const filter = (changes, replaces) => go({ ...changes, report: '', at: '' }, replaces);
  byId('verdicts').onchange = () => filter({ show: boxes().filter((box) => box.checked).map((box) => box.value).join(',') });
  byId('kind').onchange = () => filter({ kind: byId('kind').value });
  byId('search').oninput = () => filter({ search: byId('search').value }, Boolean(view().search));
  byId('skip').onclick = () => byId('list').querySelector('[tabindex="0"]')?.focus();
}

function draw() {
  const chosen = view();
  boxes().forEach((box) => (box.checked = chosen.show.split(',').includes(box.value)));
  byId('kind').value = chosen.kind;
  if (byId('search').value !== chosen.search) byId('search').value = chosen.search;
  const some = matching(chosen);
  const current = checks.find((check) => check.id === chosen.report) ?? some[0];
  drawSummary(chosen);
  drawFindings(chosen, some, current);
  const [, name, line] = /^(.*):(\d+)$/s.exec(chosen.at) ?? [];
  const file = fileNamed(chosen.file) ?? files[0];
  if (fileNamed(name)) showSource(fileNamed(name), line - 1);
  else if (current) showSource(current.file, current.place[0]);
  else if (file) showSource(file, file.functions.find((it) => it.name === chosen.function)?.line);
}

drawGaps();
drawFilters();
addEventListener('hashchange', draw);
// Browsers put old values back into a form after they have gone back or forward.
addEventListener('pageshow', draw);
draw();
