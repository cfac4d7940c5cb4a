// Starts the server, and starts it again when it dies.
import { execFile } from 'node:child_process';
import { chmod } from 'node:fs/promises';
import { homedir } from 'node:os';
import { promisify } from 'node:util';

import * as vscode from 'vscode';
import * as lsp from 'vscode-languageclient/node';

import type { InForce, Toggles } from './settings';
import { type FileStatus, Status } from './status';

/** A server that dies more often than this in a minute would die again. */
const MOST_CRASHES = 3;
/** VS Code takes every header for C++. The server passes over those that are. */
const DOCUMENTS = [
  { scheme: 'file', language: 'c' },
  { scheme: 'untitled', language: 'c' },
  { scheme: 'file', language: 'cpp', pattern: '**/*.h' },
];

class Client extends lsp.LanguageClient {
  manual = '';

  protected override fillInitializeParams(params: lsp.InitializeParams): void {
    super.fillInitializeParams(params);
    params.capabilities.experimental = { ambit: { status: true, nextUnproved: true, manual: this.manual, untrusted: !vscode.workspace.isTrusted } };
  }

  /** One failure would otherwise get a message from each layer that notices it. */
  override error(message: string, data?: unknown): void {
    super.error(message, data, false);
  }
}

export class Server {
  readonly log = vscode.window.createOutputChannel('Ambit', { log: true });
  private readonly status = new Status();
  private client: Client | undefined;
  private crashes: number[] = [];
  private readonly settled = new vscode.EventEmitter<vscode.Uri>();
  readonly onSettled = this.settled.event;
  private explanation: { document: vscode.TextDocument; position: vscode.Position; text: vscode.MarkdownString } | undefined;
  private starting = Promise.resolve();

  constructor(
    private readonly home: vscode.Uri,
    readonly toggles: Toggles,
  ) {}

  restart(): Promise<void> {
    return (this.starting = this.starting.then((): Promise<void> => this.start()));
  }

  async sendSettings(): Promise<void> {
    if (this.client?.isRunning()) {
      await this.client.sendNotification(lsp.DidChangeConfigurationNotification.type, { settings: { ambit: this.toggles.settings() } });
    }
  }

  /** Nothing, where the server is not running or an edit came in between. */
  async request<T>(method: string, params: object): Promise<T | null> {
    return this.client?.isRunning() ? this.client.sendRequest<T | null>(method, params).catch((): null => null) : null;
  }

  address(uri: vscode.Uri): string {
    return this.client?.code2ProtocolConverter.asUri(uri) ?? uri.toString();
  }

  uriOf(address: string): vscode.Uri {
    return this.client?.protocol2CodeConverter.asUri(address) ?? vscode.Uri.parse(address);
  }

  /** For the file that is being edited. */
  async settingsInForce(): Promise<InForce> {
    const uri = vscode.window.activeTextEditor?.document.uri ?? vscode.Uri.parse('untitled:none');
    return (await this.request<InForce>('ambit/settings', { uri: this.address(uri) })) ?? {};
  }

  /** For the next hover, if it is at that place. */
  showInsteadOfHover(document: vscode.TextDocument, position: vscode.Position, text: vscode.MarkdownString): void {
    this.explanation = { document, position, text };
  }

  async toggleHints(): Promise<void> {
    await this.toggles.toggleHints();
    const feature = this.client?.getFeature(lsp.InlayHintRequest.method);
    vscode.window.visibleTextEditors.forEach((it): void => feature?.getProvider(it.document)?.onDidChangeInlayHints.fire());
  }

  async dispose(): Promise<void> {
    await this.stop();
    this.status.dispose();
    this.settled.dispose();
    this.log.dispose();
  }

  private async stop(): Promise<void> {
    await this.client?.dispose().catch((error: unknown): void => this.log.warn(String(error)));
    this.client = undefined;
  }

  private async start(): Promise<void> {
    await this.stop();
    this.crashes = [];
    this.status.reset(false);
    const command = await this.program();
    try {
      const { stdout } = await promisify(execFile)(command, ['--version'], { timeout: 10_000 });
      if (!stdout.startsWith('ambit ')) {
        throw new Error('it is not Ambit');
      }
      this.client = this.connect(command);
      await this.client.start();
    } catch (error) {
      const cause = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'it does not exist' : String(error);
      this.giveUp(`Ambit cannot run ${command}: ${cause}. Set "ambit.server" to an ambit binary, or clear it to use the extension's own.`);
    }
  }

  private async program(): Promise<string> {
    const named = vscode.workspace.getConfiguration('ambit').get<unknown>('server');
    if (typeof named === 'string' && named) {
      return named.replace(/^~(?=[/\\])/, homedir());
    }
    const own = vscode.Uri.joinPath(this.home, 'dist', process.platform === 'win32' ? 'ambit.exe' : 'ambit').fsPath;
    // Not every installer keeps a file's mode.
    await chmod(own, 0o755).catch((error: unknown): void => this.log.warn(String(error)));
    return own;
  }

  private connect(command: string): Client {
    const client = new Client('ambit', 'Ambit', { command, args: ['lsp'] }, {
      documentSelector: DOCUMENTS,
      outputChannel: this.log,
      revealOutputChannelOn: lsp.RevealOutputChannelOn.Never,
      initializationFailedHandler: (): boolean => false,
      middleware: {
        workspace: { configuration: (): object[] => [this.toggles.settings()] as object[] },
        provideInlayHints: (document, range, token, next): vscode.ProviderResult<vscode.InlayHint[]> =>
          this.toggles.showsHints ? next(document, range, token) : [],
        provideHover: (document, position, token, next): vscode.ProviderResult<vscode.Hover> => {
          const own = this.explanation;
          this.explanation = undefined;
          return own?.document === document && own.position.line === position.line ? new vscode.Hover(own.text) : next(document, position, token);
        },
      },
      errorHandler: {
        error: (): lsp.ErrorHandlerResult => ({ action: lsp.ErrorAction.Continue, handled: true }),
        closed: (): lsp.CloseHandlerResult => ({ action: this.afterCrash(), handled: true }),
      },
    });
    client.manual = vscode.Uri.joinPath(this.home, 'dist', 'checks').toString();
    client.onNotification('ambit/status', (status: FileStatus & { uri: string }): void => {
      this.status.update(this.uriOf(status.uri), status);
      this.settled.fire(this.uriOf(status.uri));
    });
    return client;
  }

  private afterCrash(): lsp.CloseAction {
    this.crashes = [...this.crashes.filter((time) => time > Date.now() - 60_000), Date.now()];
    if (this.crashes.length > MOST_CRASHES) {
      this.giveUp('The Ambit server keeps dying. "Ambit: Show the Log" says why, and "Ambit: Restart the Server" tries again.');
      return lsp.CloseAction.DoNotRestart;
    }
    if (this.crashes.length === 1) {
      void vscode.window.showWarningMessage('The Ambit server died, and has been restarted. "Ambit: Show the Log" may say why.');
    }
    this.status.reset(false);
    return lsp.CloseAction.Restart;
  }

  private giveUp(message: string): void {
    this.status.reset(true);
    void vscode.window.showErrorMessage(message);
  }
}
