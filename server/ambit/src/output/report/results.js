// The results that stand in the page, in the order in which they deserve a look.
import { byId } from './elements.js';

export const GROUPS = {
  error: 'errors', warning: 'warnings', unknown: 'not proved', requires: 'left to callers', proved: 'proved',
  silenced: 'silenced', baselined: 'in the baseline',
};
export const ORDER = Object.keys(GROUPS);
export const files = JSON.parse(byId('data').textContent);

export function grouped(items, key) {
  const groups = new Map();
  for (const item of items) {
    (groups.get(key(item)) ?? groups.set(key(item), []).get(key(item))).push(item);
  }
  return groups;
}

export function worst(some) {
  return ORDER.find((group) => some.some((check) => check.group === group)) ?? '';
}

// Files or functions, by their errors, then their warnings, then their lines that are not proved.
export function worstFirst(items) {
  const lines = (item, group) => new Set(item.checks.filter((check) => check.group === group).map((check) => check.place[0])).size;
  const weighed = items.map((item) => ({ item, weights: ORDER.slice(0, 3).map((group) => lines(item, group)) }));
  return weighed.sort((a, b) => b.weights.map((it, index) => it - a.weights[index]).find(Boolean) ?? 0).map((it) => it.item);
}

const sharedFolder = files.map((file) => file.name).reduce((shared, name) => {
  while (!name.startsWith(shared)) shared = shared.replace(/[^/]*\/$/, '');
  return shared;
}, files[0]?.name.replace(/[^/]*$/, ''));

for (const file of files) {
  const counts = new Map();
  file.shortName = file.name.slice(sharedFolder.length);
  file.functions.forEach((owner) => (owner.checks = []));
  file.checks = file.checks.map(([place, index, group, kind, message, steps, advice]) => {
    const name = `${file.shortName}:${place[0] + 1}:${place[1] + 1}:${kind}`;
    const earlier = counts.get(name) ?? 0;
    const check = { id: earlier ? `${name}:${earlier + 1}` : name, file, place, group, kind, message, steps, advice, owner: file.functions[index] };
    counts.set(name, earlier + 1);
    check.owner.checks.push(check);
    return check;
  });
}

export const checks = worstFirst(files).flatMap((file) => file.checks).sort((a, b) => ORDER.indexOf(a.group) - ORDER.indexOf(b.group));
export const fileNamed = (name) => files.find((file) => file.shortName === name);
