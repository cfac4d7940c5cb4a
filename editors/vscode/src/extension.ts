// Ties the commands to the server.
import * as vscode from 'vscode';

import schema from '../schemas/ambit.schema.json';
import { explain, goTo } from './explain';
import { Report } from './report';
import { Server } from './server';
import { Toggles, showSettings } from './settings';
import { Slices } from './slices';
import { nextUnproved, toggleUnproved } from './unproved';

let server: Server | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const own = (server = new Server(context.extensionUri, new Toggles(context.workspaceState)));
  const report = new Report(own);
  const slices = new Slices(own);
  const commands: Record<string, (...parts: never[]) => unknown> = {
    toggleHints: (): Promise<void> => own.toggleHints(),
    toggleUnproved: (): Promise<void> => toggleUnproved(own),
    nextUnproved,
    goTo,
    explain: (): Promise<void> => explain(own),
    showSources: (): Promise<void> => slices.show('backward'),
    showEffects: (): Promise<void> => slices.show('forward'),
    clearSlice: (): Promise<void> => slices.clear(),
    openReport: (): Promise<void> => report.open(),
    showSettings: async (): Promise<void> => showSettings(await own.settingsInForce(), own.toggles, schema.properties),
    restart: (): Promise<void> => own.restart(),
    showLog: (): void => own.log.show(true),
  };
  context.subscriptions.push(
    report,
    slices,
    ...Object.entries(commands).map(([name, run]) => vscode.commands.registerCommand(`ambit.${name}`, run)),
    vscode.workspace.onDidGrantWorkspaceTrust((): Promise<void> => own.restart()),
    vscode.workspace.onDidChangeConfiguration(async (change): Promise<void> => {
      if (change.affectsConfiguration('ambit.server')) {
        await own.restart();
      } else if (change.affectsConfiguration('ambit')) {
        if (change.affectsConfiguration('ambit.report')) {
          await own.toggles.setReport(undefined);
        }
        await own.sendSettings();
      }
    }),
  );
  await own.restart();
}

export async function deactivate(): Promise<void> {
  await server?.dispose();
}
