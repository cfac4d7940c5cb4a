// The report's one tab, which follows the file that is being edited.
import * as vscode from 'vscode';

import type { Server } from './server';

export class Report implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private uri: vscode.Uri | undefined;
  private readonly listener: vscode.Disposable;

  constructor(private readonly server: Server) {
    this.listener = vscode.Disposable.from(
      vscode.window.onDidChangeActiveTextEditor((editor): Promise<void> => this.follow(editor?.document.uri)),
      server.onSettled((uri): Promise<void> => this.follow(uri.toString() === this.uri?.toString() ? uri : undefined)),
    );
  }

  async open(): Promise<void> {
    const uri = vscode.window.activeTextEditor?.document.uri ?? this.uri;
    const html = await this.html(uri);
    if (!html) {
      void vscode.window.showInformationMessage('Ambit has no report of this file. Open a C file, and try again.');
      return;
    }
    if (!this.panel) {
      const options = { enableScripts: true, localResourceRoots: [], retainContextWhenHidden: true };
      this.panel = vscode.window.createWebviewPanel('ambit.report', 'Ambit report', vscode.ViewColumn.Beside, options);
      this.panel.onDidDispose((): undefined => (this.panel = undefined));
    }
    [this.uri, this.panel.webview.html] = [uri, html];
    this.panel.reveal();
  }

  dispose(): void {
    this.listener.dispose();
    this.panel?.dispose();
  }

  private async follow(uri: vscode.Uri | undefined): Promise<void> {
    const html = this.panel && (await this.html(uri));
    if (html && this.panel) {
      [this.uri, this.panel.webview.html] = [uri, html];
    }
  }

  private async html(uri: vscode.Uri | undefined): Promise<string | null> {
    return uri ? this.server.request<string>('ambit/report', { uri: this.server.address(uri) }) : null;
  }
}
