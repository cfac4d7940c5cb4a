// The HTML report in Chromium.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, test } from 'node:test';

import { ambit, openPage, project } from './workbench.js';

const HOSTILE = 'const char *text = "</script><img src=x onerror=alert(1)><!--";';
const folder = project({
  'src/first é.c': `${HOSTILE}
int divide(int by) { return 100 / by; }
int fill(int n) {
    int table[8];
    for (int i = 0; i <= 8; i++)
        table[i] = n * n;
    return 1;
}
`,
  'src/old.c': 'int old(void) { return 1 << 40; }\nint quiet(void) { return 1 / 0; } // ambit: ignore division-by-zero\n',
  'src/second.c': '#include "missing.h"\n',
  'src/third.c': 'int divide(int);\nint none(void) { return divide(0); }\nint half(void) { return 1 +; }\n',
});
const address = `file://${join(folder, 'report.html')}`;
const surprises = [];
let browser, page;
const kinds = () => page.locator('.finding .verdict').allTextContents();
const open = () => page.goto('about:blank').then(() => page.goto(address));

before(async () => {
  writeFileSync(join(folder, 'known'), ambit(folder, 'check', 'src/old.c', '--format', 'sarif'));
  writeFileSync(join(folder, 'report.html'), ambit(folder, 'check', '--baseline', 'known', '--format', 'html'));
  ({ browser, page } = await openPage());
  ['dialog', 'pageerror'].forEach((event) => page.on(event, (it) => surprises.push(it)));
  page.on('request', (it) => it.url().startsWith(address) || surprises.push(it.url()));
});
after(async () => {
  await browser?.close();
  assert.deepEqual(surprises, []);
});

test('it filters, shows ranges and keeps source text as text', async () => {
  await open();
  assert.deepEqual(await kinds(), ['division-by-zero', 'out-of-bounds']);
  await page.getByLabel('not proved').check();
  await page.getByLabel('errors').uncheck();
  await page.selectOption('#kind', 'signed-overflow');
  assert.deepEqual(await kinds(), ['signed-overflow']);
  assert.match(await page.locator('.finding').textContent(), /n comes from the callers.*To settle it/);
  await page.selectOption('#kind', '');
  for (const words of ['reaches 8', 'out-of-b', 'first é reaches']) {
    await page.fill('#search', words);
    assert.deepEqual(await kinds(), ['out-of-bounds']);
  }
  await page.locator('.finding button').first().click();
  assert.equal(await page.locator('#source td').first().textContent(), HOSTILE);
  await page.locator('.focus td .warning', { hasText: /^i$/ }).hover();
  assert.match(await page.locator('#tip').textContent(), /i is in \[0, 8\].*warning \(out-of-bounds\)/);
});

test('a link, a reload, Back and Forward keep the report and the filters', async () => {
  await open();
  await page.getByLabel('errors').uncheck();
  await page.locator('.finding button').first().click();
  await page.reload();
  assert.match(await page.locator('.focus').textContent(), /table\[i\]/);
  await page.goBack();
  await page.goBack();
  assert.deepEqual([await kinds(), await page.getByLabel('errors').isChecked()], [['division-by-zero', 'out-of-bounds'], true]);
  await page.goForward();
  assert.deepEqual([await kinds(), await page.getByLabel('errors').isChecked()], [['out-of-bounds'], false]);
});

test('gaps and the worst come first, a click narrows, and what is hidden is counted apart', async () => {
  await open();
  assert.match(await page.locator('#gaps').textContent(), /missing\.h not found.*half is .*syntax error/);
  assert.match(await page.locator('#verdicts').textContent(), /errors: 1.*silenced: 1.*in the baseline: 1/);
  assert.match(await page.locator('#summary').textContent(), /third\.c.*first é\.c.*old\.c/);
  await page.locator('#summary .file', { hasText: 'first' }).click();
  assert.deepEqual(await kinds(), ['out-of-bounds']);
  assert.match(await page.locator('#summary').textContent(), /fill.*divide/);
  await page.locator('#summary .function', { hasText: 'divide' }).click();
  assert.deepEqual(await kinds(), []);
});

test('it works by keyboard and on a phone', async () => {
  await page.setViewportSize({ width: 390, height: 800 });
  await open();
  for (const key of ['Tab', 'Enter', 'End', 'Enter']) await page.keyboard.press(key);
  assert.match(await page.locator('#source h2').textContent(), /first é\.c/);
  assert.ok((await page.locator('#source').boundingBox()).width >= 370);
  assert.equal(await page.locator('html').evaluate((it) => it.scrollWidth), 390);
});

test('its text has enough contrast in both themes', async () => {
  const luminance = (colour) => colour.match(/\d+/g).map((it) => ((it / 255 + 0.055) / 1.055) ** 2.4)
    .reduce((sum, part, index) => sum + part * [0.2126, 0.7152, 0.0722][index], 0);
  for (const colorScheme of ['light', 'dark']) {
    await page.emulateMedia({ colorScheme });
    await open();
    const styles = (selector, name) => page.locator(selector)
      .evaluateAll((all, key) => all.map((it) => it.ownerDocument.defaultView.getComputedStyle(it)[key]), name);
    for (const text of await styles('label, .faint, .share, .verdict, td', 'color')) {
      for (const ground of await styles('body, #summary, .focus', 'backgroundColor')) {
        const [dark, light] = [text, ground].map(luminance).sort((a, b) => a - b);
        assert.ok((light + 0.05) / (dark + 0.05) >= 4.5, `${text} on ${ground}`);
      }
    }
  }
});
