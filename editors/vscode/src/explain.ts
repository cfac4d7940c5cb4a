// "Explain This Check": a hover at the cursor, with the whole message and a link for each step.
import * as vscode from 'vscode';
import type * as lsp from 'vscode-languageclient/node';

import type { Server } from './server';

interface Explanation {
  verdict: string;
  diagnostic: lsp.Diagnostic;
}

export async function explain(server: Server): Promise<void> {
  const editor = vscode.window.activeTextEditor;
  if (!editor) {
    return;
  }
  const { line, character } = editor.selection.active;
  const params = { textDocument: { uri: server.address(editor.document.uri) }, position: { line, character } };
  const answer = await server.request<Explanation>('ambit/explain', params);
  if (!answer) {
    void vscode.window.showInformationMessage('Ambit has no check on this line.');
    return;
  }
  server.showInsteadOfHover(editor.document, editor.selection.active, page(answer, editor.document, server));
  await vscode.commands.executeCommand('editor.action.showHover');
}

function page({ verdict, diagnostic }: Explanation, document: vscode.TextDocument, server: Server): vscode.MarkdownString {
  const { code, codeDescription, message, range, relatedInformation = [] } = diagnostic;
  const [claim = '', advice] = String(message).split('; to settle it, ');
  const link = (uri: vscode.Uri, at: lsp.Range): string => {
    const target = encodeURIComponent(JSON.stringify([uri.toString(), at.start])).replaceAll('(', '%28').replaceAll(')', '%29');
    return `[line ${at.start.line + 1}](command:ambit.goTo?${target})`;
  };
  const paragraphs = [
    `**${verdict === 'unknown' ? 'not proved' : verdict}** (${code}), ${link(document.uri, range)}: ${asText(claim)}`,
    relatedInformation.map((it): string => `1. ${link(server.uriOf(it.location.uri), it.location.range)}: ${asText(it.message)}`).join('\n'),
    advice && `To settle it, ${asText(advice)}`,
    codeDescription && `[About ${code}](${codeDescription.href})`,
  ];
  const markdown = new vscode.MarkdownString(paragraphs.filter(Boolean).join('\n\n'));
  markdown.isTrusted = { enabledCommands: ['ambit.goTo'] };
  return markdown;
}

export async function goTo(uri: string, { line, character }: lsp.Position): Promise<void> {
  await vscode.window.showTextDocument(vscode.Uri.parse(uri), { selection: new vscode.Range(line, character, line, character) });
}

/** What stands between backticks is code, and nothing else is Markdown. */
function asText(message: string): string {
  return message.split('`').map((part, index): string => (index % 2 ? part : part.replace(/[\\*_[\]<>]/g, '\\$&'))).join('`');
}
