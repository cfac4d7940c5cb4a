// The packaged extension in a real VS Code. The workspace is not trusted.
import assert from 'node:assert/strict';
import { chmodSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, test } from 'node:test';

import { Workbench, project, until } from './workbench.js';

const SOURCE = `#include <assert.h>
int last(int n) {
    int x = 0;
    for (int i = 0; i < n; i++) {
        x = i % 10;
    }
    /* é😀 */ return x;
}
void grow(void) {
    long long a = 0, b = 1;
    for (int i = 0; i < 80; i++) {
        b += a;
        a = b - a;
    }
    assert(a == 23416728348467685);
}
int pick(int i) { return "\`<b>*bold*</b>\`"[i & 3]; }
`;
const LINES = '.editor-instance .view-lines';
const folder = project({
  'one/main.c': SOURCE,
  'one/evil': '#!/bin/sh\ntouch "$0.ran"\n',
  'two/ambit.toml': 'hints = ["rounds", "obvious"]\nreport = "all"\n',
  'two/open.c': 'int next(void);\nint f(void) {\n    int a = next() + next();\n    return a * next();\n}\n',
  'two/size.h': 'static inline int sum(void) {\n    int s = 0;\n    for (int k = 0; k < 5; k++) s++;\n    return s;\n}\n',
});
let code;

before(async () => {
  const evil = join(folder, 'one/evil');
  chmodSync(evil, 0o755);
  const workspace = { folders: [{ path: 'one' }, { path: 'two' }], settings: { 'ambit.server': evil, 'ambit.compiler': evil } };
  writeFileSync(join(folder, 'both.code-workspace'), JSON.stringify(workspace));
  code = await Workbench.start({ trusts: false });
  await code.open(join(folder, 'both.code-workspace'), join(folder, 'one/main.c'));
});
after(() => code?.stop());

test('a file gets hints, lenses and a status, and its workspace runs nothing', async () => {
  await code.sees(LINES, '∈ [0, 9]');
  await code.sees('.codelens-decoration', 'proved');
  await code.sees('.statusbar', '% proved');
  assert.ok(!existsSync(join(folder, 'one/evil.ran')));
});

test('a hover shows a range, and source text in it stays text', async () => {
  await code.goTo(7, 22);
  await code.run('Show or Focus Hover');
  await code.sees('.monaco-hover', 'x is in [0, 9]');
  await code.goTo(17, 43);
  await code.run('Show or Focus Hover');
  await code.sees('.monaco-hover', '<b>*bold*</b>');
  await code.page.keyboard.press('Escape');
});

test('a typed fault is underlined and explained', async () => {
  await code.goTo(7, 23);
  await code.page.keyboard.type(' / (x - x)');
  await code.count('.squiggly-error', 1);
  const cursor = async () => /Ln \d+, Col \d+/.exec(await code.text('.statusbar'))[0];
  const before = await cursor();
  await code.run('Ambit: Explain This Check');

  await code.sees('.monaco-hover', 'error (division-by-zero), line 7: divisor (x - x) is 0');
  assert.equal(await cursor(), before);
  await code.page.keyboard.press('Escape');
  await code.run('File: Revert File');
  await code.count('.squiggly-error', 0);
});

test('the unroll fix takes the mark away', async () => {
  await code.count('.squiggly-hint', 1);
  await code.goTo(15, 6);
  // The menu is not refreshed, so it is opened again until the reverted file has settled.
  await until(async () => {
    await code.page.keyboard.press('Escape');
    await code.page.keyboard.press('Control+.');
    await code.page.waitForTimeout(2000);
    return (await code.text('.action-widget .focused')).includes('Unroll this loop 80 times (proves the assertion)');
  }, 'the fix');
  await code.page.keyboard.press('Enter');
  await code.sees(LINES, '/*@ loop unroll 80; */');
  await code.count('.squiggly-hint', 0);
  // The annotation's keyword is a token of its own.
  await until(async () => (await code.page.locator(`${LINES} span span`).allTextContents()).includes('loop\u00a0unroll'));
  await code.page.keyboard.press('Control+S');
  await until(() => readFileSync(join(folder, 'one/main.c'), 'utf8').includes('unroll'));
});

test('settings and the hint toggle take effect at once', async () => {
  await code.configure({ 'ambit.hints': ['rounds', 'obvious'] });
  await code.misses(LINES, '∈ [0, 9]');
  await code.sees(LINES, 'runs 80 times');
  await code.run('Ambit: Toggle Hints');
  await code.misses(LINES, 'runs 80 times');
  await code.run('Developer: Reload Window');
  await code.misses('.statusbar', '% proved');
  await code.sees('.statusbar', '% proved');
  assert.ok(!(await code.text(LINES)).includes('runs 80 times'));
  await code.run('Ambit: Toggle Hints');
  await code.configure({ 'ambit.domain': 'cubes' });
  await code.sees('.notifications-toasts', 'setting `domain` is "cubes", but must be one of');
  await code.sees(LINES, '∈ [0, 9]');
  await code.configure({});
});

test('a server that dies is restarted, and one that is missing gets one message', async () => {
  const [first] = code.servers();
  process.kill(first, 'SIGKILL');
  await until(() => code.servers().some((id) => id !== first));
  await code.sees('.statusbar', '% proved');
  await code.run('Notifications: Clear All Notifications');
  await code.configure({ 'ambit.server': '/no/such/ambit' });
  await code.sees('.notifications-toasts', 'Ambit cannot run /no/such/ambit: it does not exist');
  await code.count('.notification-toast', 1);
  await code.configure({});
  await code.sees('.statusbar', '% proved');
});

test('the toggle and a setting start from what ambit.toml says, and a lens leads to the unproved lines', async () => {
  await code.pick('open.c', 'open.c');
  await code.count('.squiggly-info', 2);
  await code.run('Ambit: Show All Unproved Checks');
  await code.count('.squiggly-info', 0);
  await code.run('Ambit: Show All Unproved Checks');
  await code.count('.squiggly-info', 2);
  assert.ok(!readFileSync(join(code.home, 'data/User/settings.json'), 'utf8').includes('report'));
  await code.run('Ambit: Show the Settings in Force');
  await code.sees('.quick-input-widget', 'report = "all"from two/ambit.toml');
  await code.page.keyboard.press('Escape');
  await code.configure({ 'ambit.report': 'likely' });
  await code.count('.squiggly-info', 0);
  await code.configure({});
  for (const line of [3, 4]) {
    await code.page.locator('.codelens-decoration a', { hasText: /2.lines.not.proved/ }).click();
    await code.sees('.statusbar', `Ln ${line},`);
    await code.page.keyboard.press('Escape');
  }
});

test('a header in another folder, an unsaved file and the report all work', async () => {
  await code.pick('size.h', 'size.h');
  await code.sees(LINES, 'runs 5 times');
  assert.ok(!(await code.text(LINES)).includes('0 ≤ k'));
  await code.run('File: New Untitled Text File');
  await code.run('Change Language Mode');
  await code.page.locator('.quick-input-box input').fill('(c)');
  await code.page.locator('.quick-input-list .monaco-list-row', { hasText: /^C\s*\(c\)/ }).click();
  await code.page.keyboard.insertText('int f(void) { return 1 / 0; }');
  await code.count('.squiggly-error', 1);
  await code.run('Ambit: Open the Report');
  await code.sees('.tab.active', 'Ambit report');
  const report = code.page.frameLocator('iframe.webview').frameLocator('#active-frame');
  await report.locator('.finding.error .row').first().click();
  await report.locator('[aria-current="true"]').waitFor();
  await code.page.locator('.tab', { hasText: 'open.c' }).click();
  await report.locator('#source h2', { hasText: 'open.c' }).waitFor();
  await code.run('Ambit: Open the Report');
  await report.locator('#source h2', { hasText: 'open.c' }).waitFor();

  assert.equal(await code.page.locator('.tab', { hasText: 'Ambit report' }).count(), 1);
  // The browser prefers light, and so must not decide.
  await code.configure({ 'workbench.colorTheme': 'Default Dark Modern' });
  await until(async () => (await report.locator('html').evaluate((it) => it.ownerDocument.defaultView.getComputedStyle(it).colorScheme)) === 'dark');
});
