// One row of a table of 10,000, chosen at random. The port is the first argument.
// `node:sqlite` needs Node 22.13 or later.
const { DatabaseSync } = require("node:sqlite");
const { serve } = require("./serve.js");

const shop = new DatabaseSync("bench.db", { readOnly: true });
const item = shop.prepare("SELECT id, name, price FROM items WHERE id = ?");

serve(() => item.get(1 + Math.floor(Math.random() * 10000)));
