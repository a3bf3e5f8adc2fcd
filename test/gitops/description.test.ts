import { expect, test } from "vitest";
import { describeProposal } from "../../src/gitops/description.ts";
import { configMap, deployment } from "../support/gitops.ts";

function describe(changes, wording = {}) {
  const proposal = { branch: "deploy/dev", deployBranch: "dev", targets: ["//app:web"], changes, needsPush: true };
  return describeProposal(proposal, {
    base: "main",
    source: { branch: "main", commit: "abc123" },
    mostBodyBytes: 65_536,
    ...wording,
  });
}

/** What a markdown reader takes for prose. Throws if a fence is left open. */
function proseOf(markdown) {
  const rest = markdown.replace(/^(`{3,}).*\n(.*\n)*? {0,3}\1`*$/gm, "");
  if (/^```/m.test(rest)) throw new Error("a fence is not closed");
  return rest.replace(/(`+)(?!`).*?(?<!`)\1(?!`)/g, "");
}

test("the body says what will happen", () => {
  const namespace = JSON.stringify({ apiVersion: "v1", kind: "Namespace", metadata: { name: "old" } });
  const { title, body } = describe([
    { path: "cloud/old.yaml", before: namespace },
    {
      path: "cloud/web.yaml",
      before: deployment("web", { web: "web:1" }),
      after: deployment("web", { web: "web:2" }, 3),
    },
  ]);
  expect(title).toBe("GitOps deployment deploy/dev");
  expect(body.split("\n").filter(Boolean)).toEqual([
    "1 object changed, 1 removed, rendered from commit abc123 of `main`.",
    "### Needs care",
    "- `Namespace/old is deleted: everything in it goes too`",
    "### Images",
    "- `web:1 -> web:2`",
    "### Targets",
    "- `//app:web`",
    "### Changes",
    "**`cloud/old.yaml (deleted)`**",
    "```diff",
    "- Namespace/old (removed)",
    "!   risk: is deleted: everything in it goes too",
    "```",
    "**`cloud/web.yaml (changed)`**",
    "```diff",
    "~ Deployment/web (changed)",
    "    spec.replicas: 1 -> 3",
    "    spec.template.spec.containers[web].image: web:1 -> web:2",
    "```",
  ]);
});

test("text from manifests and branch names stays text", () => {
  const text = "@everyone\n```\n/merge\n`` <img> closes #1 {{branch}}\r````";
  const { body } = describe(
    [
      {
        path: "cloud/`@a.yaml",
        before: configMap("a"),
        after: `[${configMap("a", text)},${deployment(text, { web: text })}]`,
      },
    ],
    { source: { branch: "`@team", commit: "@x" } },
  );
  expect(body).toContain("closes #1 {{branch}}");
  expect(proseOf(body)).not.toMatch(/@|<img|\/merge|#1/);
});

test.each([65_536, 32_767, 3000, 200])("a large change fits in %i bytes", (mostBodyBytes) => {
  const changes = Array.from({ length: 400 }, (_, i) => ({
    path: `cloud/${i}.yaml`,
    after: configMap(`c${i}`, "é\n".repeat(100)),
  }));
  for (const body of [undefined, { file: "twice", text: "{{summary}}\n{{diff}}{{diff}}" }]) {
    const text = describe(changes, { mostBodyBytes, body }).body;
    expect(Buffer.byteLength(text)).toBeLessThanOrEqual(mostBodyBytes);
    expect(proseOf(text)).toContain("400 objects added");
  }
});
