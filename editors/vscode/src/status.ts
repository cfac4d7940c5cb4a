// The status item: whether the server is at work, and how much of the file it has proved.
import * as vscode from 'vscode';

export interface FileStatus {
  version: number;
  checks: number;
  proved: number;
}

/** Most edits settle sooner, and a spinner for each would flicker. */
const PATIENCE_MS = 400;
const ACTIONS = [
  ['Toggle hints', 'toggleHints'],
  ['Toggle unproved checks', 'toggleUnproved'],
  ['Report', 'openReport'],
  ['Restart', 'restart'],
  ['Log', 'showLog'],
];

export class Status implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem('ambit.status', vscode.StatusBarAlignment.Left);
  private readonly files = new Map<string, FileStatus>();
  private readonly listeners = [
    vscode.window.onDidChangeActiveTextEditor((): void => this.draw()),
    vscode.workspace.onDidChangeTextDocument((): void => {
      clearTimeout(this.timer);
      this.timer = setTimeout((): void => this.draw(), PATIENCE_MS);
    }),
    vscode.workspace.onDidCloseTextDocument((document): boolean => this.files.delete(document.uri.toString())),
  ];
  private timer: NodeJS.Timeout | undefined;
  private isStopped = false;

  reset(isStopped: boolean): void {
    this.isStopped = isStopped;
    this.files.clear();
    this.draw();
  }

  update(uri: vscode.Uri, status: FileStatus): void {
    this.files.set(uri.toString(), status);
    this.draw();
  }

  dispose(): void {
    clearTimeout(this.timer);
    vscode.Disposable.from(this.item, ...this.listeners).dispose();
  }

  private draw(): void {
    const document = vscode.window.activeTextEditor?.document;
    const known = document && this.files.get(document.uri.toString());
    if (!document || (!known && document.languageId !== 'c')) {
      this.item.hide();
      return;
    }
    const share = known?.checks ? `: ${Math.floor((100 * known.proved) / known.checks)}% proved` : '';
    const icon = known?.version === document.version ? '$(check)' : '$(sync~spin)';
    const links = ACTIONS.map(([title, name]) => `[${title}](command:ambit.${name})`).join(' · ');
    const tooltip = new vscode.MarkdownString(known ? `${known.proved} of ${known.checks} checks proved\n\n${links}` : links);
    tooltip.isTrusted = true;
    this.item.name = 'Ambit';
    this.item.text = this.isStopped ? '$(error) Ambit: stopped' : `${icon} Ambit${share}`;
    this.item.command = this.isStopped ? 'ambit.restart' : 'ambit.openReport';
    this.item.tooltip = tooltip;
    this.item.show();
  }
}
