// The status item: whether the server is at work, and how much of the file it has proved.
import * as vscode from 'vscode';

export interface FileStatus {
  version: number;
  checks: number;
  proved: number;
  errors: number;
  warnings: number;
  problems: number;
  incomplete: number;
}

/** Most edits settle sooner, and a spinner for each would flicker. */
const PATIENCE_MS = 400;
const ACTIONS = [
  ['Toggle hints', 'toggleHints'],
  ['Toggle unproved checks', 'toggleUnproved'],
  ['Report', 'openReport'],
  ['Settings', 'showSettings'],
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
    const icon = known?.version === document.version ? iconOf(known) : '$(sync~spin)';
    const summary = known ? summaryOf(known) : '';
    const links = ACTIONS.map(([title, name]) => `[${title}](command:ambit.${name})`).join(' · ');
    const tooltip = new vscode.MarkdownString(known ? `${known.proved} of ${known.checks} checks proved\n\n${links}` : links);
    tooltip.isTrusted = true;
    this.item.name = 'Ambit';
    this.item.text = this.isStopped ? '$(error) Ambit: stopped' : `${icon} Ambit${summary && `: ${summary}`}`;
    this.item.command = this.isStopped ? 'ambit.restart' : 'ambit.openReport';
    this.item.tooltip = tooltip;
    this.item.show();
  }
}

/** The tick says that nothing is left to look at. */
function iconOf(status: FileStatus): string {
  if (status.errors || status.warnings) {
    return status.errors ? '$(error)' : '$(warning)';
  }
  if (status.incomplete || status.problems) {
    return '$(question)';
  }
  return status.proved === status.checks ? '$(check)' : '$(circle-large-outline)';
}

/** A share would leave out the checks in code that is not understood, so there is none then. */
function summaryOf(status: FileStatus): string {
  const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
  const parts = [
    status.errors && counted(status.errors, 'error'),
    status.warnings && counted(status.warnings, 'warning'),
    status.incomplete && `${counted(status.incomplete, 'function')} not understood`,
    !status.incomplete && status.problems && counted(status.problems, 'input problem'),
    !status.incomplete && status.checks && `${Math.floor((100 * status.proved) / status.checks)}% proved`,
  ];
  return parts.filter(Boolean).join(', ');
}
