const http = require("node:http");

async function page() {
  const products = await (await fetch(process.env.BROWSE_URL)).json();
  return [process.env.BANNER, ...products.map(({ name, cents }) => `${name}: ${(cents / 100).toFixed(2)}`)].join("\n");
}

http
  .createServer(async (request, response) => {
    try {
      response.end(request.url === "/healthz" ? "ok" : await page());
    } catch {
      response.writeHead(502).end("The catalog is not available");
    }
  })
  .listen(process.env.PORT);
