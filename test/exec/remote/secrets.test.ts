import path from "node:path";
import { expect, test } from "vitest";
import { sha256 } from "../../../src/base/hash.ts";
import { examineFile, examineText, SecretTracker } from "../../../src/exec/remote/secrets.ts";
import { temporaryFolder, writeFiles } from "../../support/workspace.ts";

const secret = "kind: Secret\ndata:\n  a: Yg==\n";

test.each([
  secret,
  'stringData: {a: b}\r\n"kind": "Secret"\r\n',
  "kind: &k Secret\ndata: *values",
  '{"items":[{"data":{"a":"Yg=="},"kind":"Secret"}]}',
  JSON.stringify({ manifest: `apiVersion: v1\n${secret}` }),
  JSON.stringify(JSON.stringify({ kind: "Secret", data: { a: "b" } }, null, 2)),
  "secretGenerator:\n# the database\n- name: db\n",
  "secretgenerator: [{name: db}]",
  "kind: SecretGenerator\nmetadata: {name: db}\nliterals: [a=b]",
  JSON.stringify({ file: JSON.stringify({ secretGenerator: [{ name: "db" }] }, null, 2) }),
])("holds a Secret: %j", (text) => expect(examineText(text)).toBe("holds"));

test.each([
  "kind: Gateway\ncertificateRefs:\n- kind: Secret\n---\nkind: ConfigMap\ndata: {a: b}",
  "kind: ExternalSecret\ndata:\n- secretKey: a",
  "kind: SecretStore\ndata: {}",
  "kind: Secret\nmetadata: {name: filled-in-later}",
  "kind: ConfigMap\ndata: {secretName: tls}",
  JSON.stringify({ file: JSON.stringify({ secretGenerator: [], resources: ["a"] }, null, 2) }),
  `secretGenerator:\n${"#".repeat(200)}\nresources: []`,
])("holds none: %j", (text) => expect(examineText(text)).toBeUndefined());

test("Jsonnet that only speaks of Secrets is judged by its output", () => {
  expect(examineText("{ kind: 'Secret', stringData+: { password: 'x' } }", true)).toBe("holds");
  expect(examineText("function(values) { kind: 'Secret', data: values }", true)).toBe("may make");
  expect(examineText("k.core.v1.secret.new('db', { password: 'x' })", true)).toBe("may make");
  expect(examineText("k.fromSecret('db', 'password') + { secretName: 'tls' }", true)).toBeUndefined();
});

test("files are examined however they were saved, and one that has changed could hold anything", () => {
  const folder = temporaryFolder();
  function examine(content, digest = sha256(content)) {
    writeFiles(folder, { file: content });
    return examineFile({ path: "file", location: path.join(folder, "file"), digest, size: content.length });
  }
  expect(examine(Buffer.from(`\ufeff${secret}`, "utf16le"))).toBe("holds");
  expect(examine(Buffer.from(`# caf\xe9\n${secret}`, "latin1"))).toBe("holds");
  expect(examine("plain")).toBeUndefined();
  expect(examine("plain", sha256("earlier"))).toBe("holds");
});

test("arguments and logs are examined too", () => {
  const tracker = new SecretTracker((file) => file);
  const keyed = (args) => ({ action: { args, inputs: [], outputs: [] }, inputs: [] });
  expect(tracker.suspect(keyed({ script: `cat <<E\n${secret}E` }))?.finding).toBe("holds");
  expect(tracker.suspect(keyed({ script: "kubectl create secret generic db" }))?.finding).toBe("holds");
  expect(tracker.suspect(keyed({ script: "echo kind: Secret" }))?.finding).toBe("may make");
  const talkative = keyed({});
  tracker.record(talkative, { files: [], log: secret });
  expect([tracker.suspect(talkative), tracker.holdsSecrets(talkative)]).toEqual([undefined, true]);
});
