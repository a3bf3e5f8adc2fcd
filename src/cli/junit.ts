export interface TestReport {
  readonly label: string;
  readonly status: "passed" | "cached" | "updated" | "failed" | "not run";
  readonly seconds?: number;
  /** Why it failed. */
  readonly message?: string;
  readonly log?: string;
}

/** XML has no way to write most control characters, escaped or not. */
function escapeXml(text: string): string {
  return text
    .replace(/[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, "\ufffd")
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function testCase({ label, status, seconds = 0, message = "", log = "" }: TestReport): string {
  const [pkg = "", name = ""] = label.split(":").map(escapeXml);
  const body =
    status === "failed"
      ? `<failure message="${escapeXml(message)}">${escapeXml(log)}</failure>`
      : status === "not run"
        ? "<skipped/>"
        : log && `<system-out>${escapeXml(log)}</system-out>`;
  return `    <testcase classname="${pkg}" name="${pkg}:${name}" time="${seconds.toFixed(3)}">${body}</testcase>\n`;
}

export function junitXml(tests: readonly TestReport[]): string {
  const count = (wanted: TestReport["status"]) => tests.filter(({ status }) => status === wanted).length;
  const totals = `tests="${tests.length}" failures="${count("failed")}" errors="0" skipped="${count("not run")}"`;
  const suite = `  <testsuite name="bk" ${totals}>\n${tests.map(testCase).join("")}  </testsuite>\n`;
  return `<?xml version="1.0" encoding="UTF-8"?>\n<testsuites ${totals}>\n${suite}</testsuites>\n`;
}
