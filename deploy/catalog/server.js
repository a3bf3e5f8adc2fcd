const fs = require("node:fs");
const http = require("node:http");

const products = fs.readFileSync(process.env.PRODUCTS_FILE);

http
  .createServer((request, response) => response.end(request.url === "/healthz" ? "ok" : products))
  .listen(process.env.PORT);
