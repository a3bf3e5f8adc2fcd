import { sha256 } from "../base/hash.ts";
import type { Report } from "./model.ts";
import script from "./page/main.ts?script";
import style from "./page/style.css?raw";

const source = (text: string) => `'sha256-${Buffer.from(sha256(text), "hex").toString("base64")}'`;

/** One file that needs nothing else. Users' text is only ever data, and the policy lets nothing run but our script. */
export function renderReport(report: Report): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src ${source(script)}; style-src ${source(style)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>bk report</title>
<style>${style}</style>
<body>
<script type="application/json" id="report">${JSON.stringify(report).replaceAll("<", "\\u003c")}</script>
<script>${script}</script>
</body>
</html>
`;
}
