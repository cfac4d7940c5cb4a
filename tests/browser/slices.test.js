// "Where Does This Come From?" and "What Does This Affect?" in a real VS Code.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { after, before, test } from 'node:test';

import { Workbench, project, until } from './workbench.js';

const LIST = '.pane:has(.pane-header:has-text("Ambit Slice"))';
const folder = project({
  'twice.h': 'static inline int twice(int n) { return n + n; }\n',
  'area.c': `#include "twice.h"
int area(int width, int other) {
    int side = twice(width);
    int unrelated = other;
    return side;
}
`,
});
let code;

// Hints are decorations too, but stand among the text.
const highlights = () => code.page.locator('.editor-instance .view-overlays [class*="TextEditorDecorationType"]').count();

before(async () => {
  code = await Workbench.start();
  await code.open(folder, join(folder, 'area.c'));
  await code.sees('.statusbar', '% proved');
});
after(() => code?.stop());

test('the sources of a value are listed and highlighted, also in another file', async () => {
  await code.goTo(5, 13);
  await code.run('Ambit: Where Does This Come From.');
  await code.sees(LIST, 'Where side comes from');
  await code.sees(LIST, 'int side = twice(width);');
  assert.doesNotMatch(await code.text(LIST), /unrelated/);
  await until(async () => (await highlights()) >= 4, 'highlights');
    // VS Code drops a click that comes while it fills the list.
  await until(async () => {
    await code.page.locator(`${LIST} .monaco-list-row`, { hasText: 'twice.h:1' }).click();
    await code.page.waitForTimeout(500);
    return (await code.text('.tab.active')).includes('twice.h');
  }, 'the header');

  await until(async () => (await highlights()) >= 2, 'highlights in the header');
});

test('its effects replace them, and an edit clears both', async () => {
  await code.page.locator('.tab', { hasText: 'area.c' }).click();
  await code.goTo(2, 26);
  await code.run('Ambit: What Does This Affect.');
  await code.sees(LIST, 'int unrelated = other;');
  assert.doesNotMatch(await code.text(LIST), /return side/);
  await code.goTo(6, 2);
  await code.page.keyboard.type(' ');
  await code.count(LIST, 0);
  await until(async () => (await highlights()) === 0, 'no highlights');
});
