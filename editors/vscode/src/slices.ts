// "Where Does This Come From?" and "What Does This Affect?": a list of lines in the Explorer, and highlights in each file.
import * as vscode from 'vscode';
import type * as lsp from 'vscode-languageclient/node';

import type { Server } from './server';

interface Line {
  uri: string;
  function: string;
  text: string;
  ranges: lsp.Range[];
  by: 'value' | 'branch';
}

interface Group {
  label: string;
  lines: Line[];
  isOpen: boolean;
}

const VIEW = 'ambit.slice';
const GROUPS = [
  ['value', 'Through values'],
  ['branch', 'Through branches'],
] as const;

export class Slices implements vscode.TreeDataProvider<Group | Line>, vscode.Disposable {
  private lines: Line[] = [];
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView(VIEW, { treeDataProvider: this });
  private readonly highlights = {
    value: vscode.window.createTextEditorDecorationType({
      backgroundColor: new vscode.ThemeColor('editor.findMatchHighlightBackground'),
      overviewRulerColor: new vscode.ThemeColor('editorOverviewRuler.findMatchForeground'),
    }),
    branch: vscode.window.createTextEditorDecorationType({ backgroundColor: new vscode.ThemeColor('editor.wordHighlightBackground') }),
  };
  private readonly listeners = [
    vscode.window.onDidChangeVisibleTextEditors((): void => this.highlight()),
    // An edit moves the places, and may change what depends on what.
    vscode.workspace.onDidChangeTextDocument(async ({ document, contentChanges }): Promise<void> => {
      if (contentChanges.length && this.linesIn(document).length) {
        await this.clear();
      }
    }),
  ];

  constructor(private readonly server: Server) {}

  async show(direction: 'backward' | 'forward'): Promise<void> {
    const editor = vscode.window.activeTextEditor;
    if (!editor) {
      return;
    }
    const { line, character } = editor.document.getWordRangeAtPosition(editor.selection.start)?.start ?? editor.selection.start;
    const params = { textDocument: { uri: this.server.address(editor.document.uri) }, position: { line, character }, direction };
    const answer = await vscode.window.withProgress(
      { location: vscode.ProgressLocation.Window, title: 'Ambit: following the value' },
      (): Promise<{ subject: string; lines: Line[] } | null> => this.server.request('ambit/slice', params),
    );
    if (!answer) {
      void vscode.window.showInformationMessage('Ambit finds no value here. Put the cursor on a variable or an expression in a function.');
      return;
    }
    this.view.message = direction === 'forward' ? `What ${answer.subject} affects` : `Where ${answer.subject} comes from`;
    await this.set(answer.lines);
    await vscode.commands.executeCommand(`${VIEW}.focus`, { preserveFocus: true });
  }

  clear(): Promise<void> {
    return this.set([]);
  }

  getChildren(parent?: Group | Line): (Group | Line)[] {
    if (parent) {
      return 'lines' in parent ? parent.lines : [];
    }
    const groups = GROUPS.map(([by, label]): Group => ({ label, lines: this.lines.filter((it): boolean => it.by === by), isOpen: by === 'value' }));
    return groups.filter((it): boolean => it.lines.length > 0);
  }

  getTreeItem(item: Group | Line): vscode.TreeItem {
    if ('lines' in item) {
      const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
      return { label: item.label, description: String(item.lines.length), collapsibleState: item.isOpen ? Expanded : Collapsed };
    }
    const [uri, start] = [this.server.uriOf(item.uri), item.ranges[0]?.start ?? { line: 0, character: 0 }];
    const description = `${vscode.workspace.asRelativePath(uri)}:${start.line + 1}, in ${item.function}`;
    return { label: item.text, description, tooltip: description, command: { title: 'Go There', command: 'ambit.goTo', arguments: [uri.toString(), start] } };
  }

  dispose(): void {
    vscode.Disposable.from(this.view, this.changed, ...Object.values(this.highlights), ...this.listeners).dispose();
  }

  private async set(lines: Line[]): Promise<void> {
    this.lines = lines;
    this.changed.fire(undefined);
    this.highlight();
    await vscode.commands.executeCommand('setContext', 'ambit.hasSlice', lines.length > 0);
  }

  private linesIn(document: vscode.TextDocument): Line[] {
    const own = document.uri.toString();
    return this.lines.filter((it): boolean => this.server.uriOf(it.uri).toString() === own);
  }

  private highlight(): void {
    for (const editor of vscode.window.visibleTextEditors) {
      const lines = this.linesIn(editor.document);
      for (const [by] of GROUPS) {
        const ranges = lines.filter((it): boolean => it.by === by).flatMap((it): lsp.Range[] => it.ranges);
        editor.setDecorations(this.highlights[by], ranges.map(({ start, end }): vscode.Range => new vscode.Range(start.line, start.character, end.line, end.character)));
      }
    }
  }
}
