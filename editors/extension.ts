// The extension for Visual Studio Code: it starts `tstc lsp`.

import { execFile } from "node:child_process";
import { commands, window, workspace, type ExtensionContext } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;
/** Restarts take turns, so that there is never more than one server. */
let restarting = Promise.resolve();

export function activate(context: ExtensionContext): Promise<void> {
  const restart = () => (restarting = restarting.then(deactivate).then(start));
  context.subscriptions.push(
    commands.registerCommand("tstc.restart", restart),
    workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("tstc.path") && restart()),
  );
  return restart();
}

export async function deactivate(): Promise<void> {
  await client?.dispose().catch(() => undefined);
  client = undefined;
}

async function start(): Promise<void> {
  const command = workspace.getConfiguration("tstc").get<string>("path") || "tstc";
  if (!(await runs(command))) return void offerSetting(command);
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "tst" }));
  client = new LanguageClient("tstc", "tstc", { command, args: ["lsp"] }, { documentSelector });
  // The client shows its own failures.
  await client.start().catch(() => undefined);
}

function runs(command: string): Promise<boolean> {
  return new Promise((resolve) =>
    execFile(command, ["--version"], { timeout: 10_000 }, (error) => resolve(error === null)),
  );
}

async function offerSetting(command: string): Promise<void> {
  const problem = `Cannot run "${command}", so programs are not checked. Install tstc, or say where it is.`;
  if (await window.showErrorMessage(problem, "Set the path")) {
    await commands.executeCommand("workbench.action.openSettings", "tstc.path");
  }
}
