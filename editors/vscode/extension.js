const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: workspace.getConfiguration("rbac-logic").get("path"), args: ["lsp"] };
  const fileEvents = workspace.createFileSystemWatcher("**/*.{rbac,csv,tsv,xlsx}");
  const options = { documentSelector: [{ language: "rbac" }], synchronize: { fileEvents } };
  client = new LanguageClient("rbac-logic", server, options);
  return client.start();
};

exports.deactivate = () => client?.stop();
