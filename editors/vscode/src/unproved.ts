// The commands for the checks that are not proved.
import * as vscode from 'vscode';
import type * as lsp from 'vscode-languageclient/node';

import type { Server } from './server';

/** Starts from the value in force, wherever that is from, and goes back to it the next time. */
export async function toggleUnproved(server: Server): Promise<void> {
  const showsAll = async (): Promise<boolean> => (await server.settingsInForce()).report?.value === 'all';
  const set = async (report: string | undefined): Promise<void> => {
    await server.toggles.setReport(report);
    await server.sendSettings();
  };
  const wanted = !(await showsAll());
  if (server.toggles.report) {
    await set(undefined);
  }
  if ((await showsAll()) !== wanted) {
    await set(wanted ? 'all' : 'likely');
  }
  vscode.window.setStatusBarMessage(`Ambit: checks that are not proved are ${wanted ? 'shown' : 'hidden'}`, 4000);
}

/** A lens's command: goes to the first of its function's lines below the cursor, and shows why that is not proved. */
export async function nextUnproved(uri: string, places: lsp.Position[]): Promise<void> {
  const editor = await vscode.window.showTextDocument(vscode.Uri.parse(uri));
  const next = places.find((it): boolean => it.line > editor.selection.active.line) ?? places[0];
  if (!next) {
    vscode.window.setStatusBarMessage('Ambit: no line of this function is left to prove', 4000);
    return;
  }
  editor.selection = new vscode.Selection(next.line, next.character, next.line, next.character);
  editor.revealRange(editor.selection, vscode.TextEditorRevealType.InCenterIfOutsideViewport);
  await vscode.commands.executeCommand('editor.action.showHover');
}
