// Answers every request with `reply()` as JSON, and with the headers that an XCX server sends.
const http = require("node:http");

exports.serve = (reply) => {
  const server = http.createServer((_, response) => {
    const body = JSON.stringify(reply());
    response.writeHead(200, {
      "Content-Type": "application/json",
      "Access-Control-Allow-Origin": "*",
      "Access-Control-Allow-Methods": "GET, POST, OPTIONS, DELETE, PATCH",
      "Access-Control-Allow-Headers": "Content-Type, Authorization, X-CSRF-TOKEN",
      "Content-Length": Buffer.byteLength(body),
    });
    response.end(body);
  });
  server.listen(Number(process.argv[2]), "127.0.0.1");
};
