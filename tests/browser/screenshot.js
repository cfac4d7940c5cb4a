// Takes a picture of VS Code with Ambit at work:
//   node screenshot.js PICTURE FILE LINE COLUMN [light|dark]
// The cursor goes to the line and the column, and its hover is shown.
import { dirname, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';

import { Workbench } from './workbench.js';

const [picture, file, line, column, theme = 'light'] = process.argv.slice(2);
const settings = {
  'workbench.colorTheme': theme === 'dark' ? 'Default Dark Modern' : 'Default Light Modern',
  'workbench.activityBar.location': 'hidden',
  'breadcrumbs.enabled': false,
  'editor.stickyScroll.enabled': false,
  'editor.hover.above': false,
};
const code = await Workbench.start({ settings, viewport: { width: 1000, height: 800 } });
try {
  await code.open(dirname(resolve(file)), resolve(file));
  await code.sees('.statusbar', '% proved');
  await code.run('View: Toggle Primary Side Bar Visibility');
  await code.goTo(line, column);
  await code.sees('.codelens-decoration', 'proved');
  await code.run('Show or Focus Hover');
  // Hints and lenses fade in.
  await setTimeout(2000);
  await code.page.screenshot({ path: picture });
} finally {
  await code.stop();
}
