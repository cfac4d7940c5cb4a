// "Explain this check": its chain as a list, each step of which shows its place.
import * as vscode from 'vscode';
import type * as lsp from 'vscode-languageclient/node';

import type { Server } from './server';

interface Explanation {
  verdict: string;
  diagnostic: lsp.Diagnostic;
}

interface Step extends vscode.QuickPickItem {
  location?: lsp.Location;
}

export async function explain(server: Server): Promise<void> {
  const editor = vscode.window.activeTextEditor;
  if (!editor) {
    return;
  }
  const uri = server.address(editor.document.uri);
  const { line, character } = editor.selection.active;
  const answer = await server.request<Explanation>('ambit/explain', { textDocument: { uri }, position: { line, character } });
  if (!answer) {
    void vscode.window.showInformationMessage('Ambit has no check on this line.');
    return;
  }
  const { code, codeDescription, message, range, relatedInformation = [] } = answer.diagnostic;
  const [claim = '', advice] = String(message).split('; to settle it, ');
  const place = (location: lsp.Location): Pick<Step, 'location' | 'description'> => ({
    location,
    description: `line ${location.range.start.line + 1}`,
  });
  const steps: Step[] = [
    ...relatedInformation.map((it) => ({ label: it.message, ...place(it.location) })),
    { label: `$(arrow-right) ${claim}`, detail: advice && `To settle it, ${advice}`, ...place({ uri, range }) },
    { label: `$(book) About ${code}` },
  ];
  const show = async ({ location }: Step, preserveFocus: boolean): Promise<void> => {
    if (location) {
      const { start, end } = location.range;
      const selection = new vscode.Range(start.line, start.character, end.line, end.character);
      await vscode.window.showTextDocument(vscode.Uri.parse(location.uri), { selection, preserveFocus });
    }
  };
  const chosen = await vscode.window.showQuickPick(steps, {
    title: `${code}: ${answer.verdict}`,
    onDidSelectItem: (step: Step): Promise<void> => show(step, true),
  });
  if (chosen?.location) {
    await show(chosen, false);
  } else if (chosen && codeDescription) {
    await vscode.commands.executeCommand('markdown.showPreview', vscode.Uri.parse(codeDescription.href));
  }
}
