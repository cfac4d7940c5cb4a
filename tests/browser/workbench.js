// Chromium, scratch projects, and a real VS Code with the packaged extension installed.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';

import { chromium, errors } from 'playwright-core';

export const repository = resolve(import.meta.dirname, '../..');
export const server = process.env.AMBIT_SERVER ?? join(repository, 'target/debug/ambit');
// Only there to end a run that hangs.
const PATIENCE_MS = 90_000;
// After so long, keys that the workbench has dropped are typed again.
const ATTEMPT_MS = 15_000;
process.env.AMBIT_CACHE = 'off';
const QUIET = {
  'workbench.startupEditor': 'none',
  'editor.minimap.enabled': false,
  'editor.quickSuggestions': { other: false, strings: false },
  'files.autoSave': 'off',
  'git.enabled': false,
  'security.workspace.trust.startupPrompt': 'never',
};

export function project(files) {
  const folder = mkdtempSync(join(tmpdir(), 'ambit-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

export function ambit(cwd, ...words) {
  return spawnSync(server, words, { cwd, encoding: 'utf8', maxBuffer: Infinity }).stdout;
}

export async function openPage(options = {}) {
  const browser = await chromium.launch({
    executablePath: execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
    args: ['--disable-background-networking', '--disable-component-update', '--disable-sync', '--no-first-run', '--disable-quic'],
  });
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, ...options });
  page.setDefaultTimeout(PATIENCE_MS);
  return { browser, page };
}

// A page that is being reloaded shows nothing yet.
async function holdsNow(holds) {
  try {
    return await holds();
  } catch (error) {
    if (/Execution context was destroyed/.test(error.message)) return false;
    throw error;
  }
}

export async function until(holds, what) {
  for (const end = Date.now() + PATIENCE_MS; !(await holdsNow(holds)); await setTimeout(100)) {
    if (Date.now() > end) throw new Error(`waited in vain for ${what ?? holds}`);
  }
}

function soon(locator) {
  return locator.waitFor({ timeout: ATTEMPT_MS }).then(
    () => true,
    () => false,
  );
}

export class Workbench {
  static async start({ trusts = true, settings = {}, ...options } = {}) {
    const own = new Workbench();
    own.home = project({});
    const vsix = join(own.home, 'ambit.vsix');
    execFileSync('npm', ['run', 'package', '--', vsix], { cwd: join(repository, 'editors/vscode'), env: { ...process.env, AMBIT_SERVER: server } });
    const entry = join(repository, '.tools/code-server/node_modules/code-server/out/node/entry.js');
    const command = [entry, '--config', join(own.home, 'config.yaml'), '--user-data-dir', join(own.home, 'data'), '--extensions-dir', join(own.home, 'extensions')];
    const env = { ...process.env, EXTENSIONS_GALLERY: '{}' };
    execFileSync('node', [...command, '--install-extension', vsix], { env });
    mkdirSync(join(own.home, 'data/User'), { recursive: true });
    writeFileSync(join(own.home, 'data/User/settings.json'), JSON.stringify({ ...QUIET, ...settings }));
    const flags = ['--auth', 'none', '--disable-telemetry', '--disable-update-check', '--disable-proxy', ...(trusts ? ['--disable-workspace-trust'] : [])];
    own.process = spawn('node', [...command, '--bind-addr', '127.0.0.1:0', ...flags], { env, detached: true, stdio: ['ignore', 'pipe', 'ignore'] });
    own.process.stdout.on('data', (text) => (own.host ??= /127\.0\.0\.1:\d+/.exec(text)?.[0]));
    await until(() => own.host, 'code-server');
    return Object.assign(own, await openPage(options));
  }

  async configure(settings) {
    // A webview may take the focus back at any time, so the text is typed until it has arrived.
    await until(async () => {
      await this.run('Preferences: Open User Settings .JSON.');
      if (!(await soon(this.page.locator('.editor-instance .monaco-editor.focused .view-lines', { hasText: 'workbench.startupEditor' })))) return false;
      await this.page.keyboard.press('Control+A');
      await this.page.keyboard.insertText(JSON.stringify({ ...QUIET, ...settings }));
      return soon(this.page.locator('.tab.dirty', { hasText: 'settings.json' }));
    }, 'the settings to be typed');
    await this.page.keyboard.press('Control+S');
    await until(async () => !(await this.text('.tab.dirty')).includes('settings.json'), 'the settings to be saved');
    await this.run('View: Close Editor');
    await this.misses('.tabs-container', 'settings.json');
  }

  // `root` is a folder or a workspace file.
  async open(root, file) {
    const payload = JSON.stringify([['openFile', `vscode-remote://${this.host}${file}`]]);
    const query = new URLSearchParams({ [root.endsWith('.code-workspace') ? 'workspace' : 'folder']: root, payload });
    await this.page.goto(`http://${this.host}/?${query}`);
    await this.page.locator('.view-lines').first().waitFor();
  }

  async text(selector) {
    return (await this.page.locator(selector).allTextContents()).join('\n').replaceAll('\u00a0', ' ');
  }

  sees(selector, words) {
    return until(async () => (await this.text(selector)).includes(words), `"${words}" in ${selector}`);
  }

  misses(selector, words) {
    return until(async () => !(await this.text(selector)).includes(words), `no "${words}" in ${selector}`);
  }

  count(selector, wanted) {
    return until(async () => (await this.page.locator(selector).count()) === wanted, `${wanted} of ${selector}`);
  }

  // The box closes when it loses the focus, and is then opened again.
  async pick(typed, shown) {
    const [box, timeout] = [this.page.locator('.quick-input-box input'), ATTEMPT_MS];
    await until(async () => {
      await this.page.keyboard.press('F1');
      try {
        await box.fill(typed, { timeout });
        await this.page.locator('.quick-input-list .label-name', { hasText: shown }).first().click({ timeout });
        return true;
      } catch (error) {
        if (error instanceof errors.TimeoutError) return false;
        throw error;
      }
    }, `${shown} in the box for commands`);
  }

  run(command) {
    return this.pick(`>${command}`, new RegExp(`^${command}$`));
  }

  goTo(line, column) {
    return this.pick(`:${line}:${column}`, `line ${line}`);
  }

  // The servers that this VS Code has started.
  servers() {
    const found = spawnSync('pgrep', ['-f', `^${this.home}/.*ambit lsp`], { encoding: 'utf8' }).stdout;
    return found.split('\n').filter(Boolean).map(Number);
  }

  async stop() {
    await this.browser.close();
    process.kill(-this.process.pid, 'SIGKILL');
  }
}
