// Starts `xebec lsp` for XCX documents.

const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = (context) => {
  const server = { command: workspace.getConfiguration("xebec").get("path"), args: ["lsp"] };
  const fileEvents = workspace.createFileSystemWatcher("**/*.xcx");
  context.subscriptions.push(fileEvents);
  client = new LanguageClient("xebec", "Xebec", server, {
    documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "xcx" })),
    synchronize: { fileEvents },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
