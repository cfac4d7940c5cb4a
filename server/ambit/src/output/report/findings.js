// What was not analyzed, and the checks that pass the filters.
import { go } from './address.js';
import { button, byId, element, redraw, row, sentence } from './elements.js';
import { checks, files } from './results.js';

const PAGE = 200;
// With more, they would push the reports off the screen.
const MOST_GAPS_OPEN = 5;

export function drawGaps() {
  const gaps = files.flatMap((file) => {
    const incomplete = file.functions.filter((it) => it.status !== 'analyzed');
    const problems = file.problems.filter(([, message]) => incomplete.every((it) => it.reason !== message));
    const reasons = incomplete.map((it) => [it.line, `\`${it.name}\` is ${it.status === 'partial' ? 'only partly understood' : 'skipped'}: ${it.reason}`]);
    return [...problems, ...reasons].map(([line, message]) => {
      const at = `${file.shortName}:${line + 1}`;
      return row(at, () => go({ at }), element('span', 'faint', `${at} `), sentence(message));
    });
  });
  Object.assign(byId('gaps'), { hidden: !gaps.length, open: gaps.length <= MOST_GAPS_OPEN });
  byId('gaps').firstElementChild.textContent = `Not analyzed in full: ${gaps.length} place${gaps.length === 1 ? '' : 's'}`;
  redraw(byId('gaps').lastElementChild, gaps);
}

export function matching(chosen) {
  const [groups, words] = [chosen.show.split(','), chosen.search.toLowerCase().split(/\s+/)];
  const isFound = (check) => {
    const text = [check.message.replaceAll('`', ''), check.kind, check.owner.name, check.file.name].join('\n').toLowerCase();
    return words.every((word) => text.includes(word.replaceAll('`', '')));
  };
  const is = (wanted, own) => !wanted || wanted === own;
  return checks.filter((check) => groups.includes(check.group) && is(chosen.kind, check.kind) && is(chosen.file, check.file.shortName)
    && is(chosen.function, check.owner.name) && isFound(check));
}

export function drawFindings(chosen, some, current, least = PAGE) {
  const limit = Math.max(least, some.indexOf(current) + 1);
  const place = [chosen.function, chosen.file].filter(Boolean).join(' in ');
  const widen = place ? [` of ${place} `, button('link', () => go({ file: '', function: '' }), 'Show all files')] : [];
  byId('count').replaceChildren(`${some.length} check${some.length === 1 ? '' : 's'}`, ...widen);
  const more = some.length > limit ? [row('more', () => drawFindings(chosen, some, current, limit + PAGE), 'Show more')] : [];
  const rows = some.slice(0, limit).map((check) => finding(check, check === current));
  const own = rows[some.indexOf(current)];
  redraw(byId('list'), [...rows, ...more], own?.firstChild);
  if (own && chosen.report) own.scrollIntoView({ block: 'nearest' });
}

function finding(check, isCurrent) {
  const steps = check.steps.map(([name, line, message], index) => {
    const home = files.find((it) => it.name === name);
    const at = `${home?.shortName ?? name}:${line + 1}`;
    const words = [element('span', 'faint', `${at} `), sentence(message)];
    return element('div', 'step', ...(home ? [row(`${check.id} ${index}`, () => go({ report: check.id, at }), ...words)] : words));
  });
  const advice = check.advice ? [element('div', 'step faint', sentence(`To settle it, ${check.advice}`))] : [];
  const where = element('span', 'faint', ` ${check.file.shortName}:${check.place[0] + 1} in ${check.owner.name}: `);
  const heading = row(check.id, () => go({ report: check.id, at: '' }), element('b', 'verdict', check.kind), where, sentence(check.message));
  heading.ariaCurrent = isCurrent;
  return element('div', `finding ${check.group}`, heading, ...steps, ...advice);
}
