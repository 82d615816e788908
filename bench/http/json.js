// A JSON reply that is built for each request. The port is the first argument.
const { serve } = require("./serve.js");

serve(() => ({ message: "Hello, World!" }));
