// What the user has set and toggled. VS Code leaves out an untrusted workspace's `server` and `compiler`.
import * as vscode from 'vscode';

/** The default of a choice. VS Code forgets a setting that is put back to its default, so that cannot be one of the values. */
const LEFT_TO_PROJECT = 'project';

/** The settings that are not left to Ambit's defaults, each with its `ambit.toml` unless it is the editor's. */
export type InForce = Record<string, { value: unknown; file: string | null }>;

/** The toggles are kept with the workspace, and change no file of settings. */
export class Toggles {
  constructor(private readonly memory: vscode.Memento) {}

  get showsHints(): boolean {
    return this.memory.get('showsHints', true);
  }

  get report(): string | undefined {
    return this.memory.get<string>('report');
  }

  async toggleHints(): Promise<void> {
    await this.memory.update('showsHints', !this.showsHints);
  }

  async setReport(report: string | undefined): Promise<void> {
    await this.memory.update('report', report);
  }

  /** Only the settings that someone has changed, so that the defaults here do not hide `ambit.toml`. */
  settings(): Record<string, unknown> {
    const all = vscode.workspace.getConfiguration('ambit');
    const isChanged = (key: string): boolean => {
      const layers = all.inspect(key);
      return ![undefined, LEFT_TO_PROJECT].includes((layers?.workspaceValue ?? layers?.globalValue) as string | undefined);
    };
    const changed = Object.fromEntries(Object.keys(all).filter(isChanged).map((key): [string, unknown] => [key, all.get(key)]));
    return this.report ? { ...changed, report: this.report } : changed;
  }
}

/** Lists each setting with its value and where that is from. One that `ambit.toml` changes can be put back to its default. */
export async function showSettings(inForce: InForce, toggles: Toggles, defaults: Record<string, { type: string; default?: unknown }>): Promise<void> {
  const items = Object.entries(defaults).map(([key, schema]): vscode.QuickPickItem & { pin?: [string, unknown] } => {
    const own = inForce[key];
    const editor = key === 'report' && toggles.report ? 'Show All Unproved Checks' : "VS Code's settings";
    const label = `${key} = ${JSON.stringify(own ? own.value : (schema.default ?? ''))}`;
    return own?.file
      ? { label, description: `from ${vscode.workspace.asRelativePath(own.file)}`, detail: 'Choose it to use the default in this workspace', pin: [key, schema.default] }
      : { label, description: own ? `from ${editor}` : 'the default' };
  });
  const chosen = await vscode.window.showQuickPick(items, { title: 'The settings in force for this file' });
  if (chosen?.pin) {
    await vscode.workspace.getConfiguration('ambit').update(...chosen.pin, !vscode.workspace.workspaceFolders);
  }
}
