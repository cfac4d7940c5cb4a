// The filters and the chosen report. They live in the address alone, so that a link, a reload, Back and Forward all work.

const DEFAULTS = { show: 'error,warning', kind: '', search: '', file: '', function: '', report: '', at: '' };

export function view() {
  return { ...DEFAULTS, ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))) };
}

// Each key of a search would otherwise be a step of the history.
export function go(changes, replaces = false) {
  const own = Object.entries({ ...view(), ...changes }).filter(([key, value]) => value !== DEFAULTS[key]);
  const address = `${location.href.split('#')[0]}#${new URLSearchParams(own)}`;
  history[replaces ? 'replaceState' : 'pushState'](null, '', address);
  dispatchEvent(new Event('hashchange'));
}
