// What the user has set. VS Code leaves out an untrusted workspace's `server` and `compiler`.
import * as vscode from 'vscode';

/** Only the settings that someone has changed, so that the defaults here do not hide `ambit.toml`. */
export function changedSettings(): Record<string, unknown> {
  const all = vscode.workspace.getConfiguration('ambit');
  const isChanged = (key: string): boolean => {
    const layers = all.inspect(key);
    return (layers?.workspaceValue ?? layers?.globalValue) !== undefined;
  };
  return Object.fromEntries(Object.keys(all).filter(isChanged).map((key) => [key, all.get(key)]));
}

export async function toggleUnproved(): Promise<void> {
  const all = vscode.workspace.getConfiguration('ambit');
  const isLocal = all.inspect('report')?.workspaceValue !== undefined;
  const showsAll = all.get('report') === 'all';
  await all.update('report', showsAll ? undefined : 'all', !isLocal);
  vscode.window.setStatusBarMessage(`Ambit: unproved checks are ${showsAll ? 'hidden' : 'shown'}`, 4000);
}
