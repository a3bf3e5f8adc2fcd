import { expect, test } from "vitest";
import { readObjects } from "../../src/manifest/read.ts";
import { tagsIn } from "../../src/manifest/tags.ts";
import { formatLock, readLock } from "../../src/oci/lock-file.ts";

const digest = "sha256:5f70bf18a086007016e948b04aed3b82103a36bea41755b6cddfaf10ace3c6ef";
const VERSION_1 = `{
  "version": 1,
  "images": {
    "docker.io/library/redis:7": "sha256:5f70bf18a086007016e948b04aed3b82103a36bea41755b6cddfaf10ace3c6ef"
  }
}
`;

test("a version 1 lock opens however it was saved, and is written back the same", () => {
  const saved = [Buffer.from(VERSION_1), Buffer.from(`\uFEFF${VERSION_1.replaceAll("\n", "\r\n")}`, "utf16le")];
  for (const bytes of saved) {
    expect([...readLock(bytes)]).toEqual([["docker.io/library/redis:7", digest]]);
    expect(formatLock(readLock(bytes))).toBe(VERSION_1);
  }
});

test.each([
  ['{"version": 2, "more": 1}', "of version 2, and this bk reads 1"],
  ["[]", 'needs "version": 1'],
  ['{"version": 1, "imagse": {}}', 'unknown key "imagse"'],
  ['{"version": 1, "images": {"redis:7": "latest"}}', "its value a sha256 digest"],
  ["<<<<<<< HEAD", "not valid JSON"],
])("refuses %s", (text, message) => {
  expect(() => readLock(Buffer.from(text))).toThrow(message);
});

test("only what is surely a container image is locked", () => {
  const yaml = `
- {apiVersion: v1, kind: ConfigMap, metadata: {name: a}, data: {image: "cat:1", url: "redis://redis:6379"}}
- {apiVersion: x/v1, kind: Machine, metadata: {name: a}, spec: {image: ubuntu, agent: {image: "a.example/agent:2"}}}
- {apiVersion: x/v1, kind: Signed, metadata: {name: a}, spec: {image: "signed:1"}, sops: {}}
- apiVersion: v1
  kind: Pod
  metadata: {name: a}
  spec:
    initContainers: [{image: busybox, args: ["redis:6379"]}]
    containers: [{image: "pinned@${digest}"}, {image: auto}, {image: "mine:3"}]
    volumes: [{image: {reference: a.example/model}}]`;
  expect(tagsIn(readObjects(yaml, "a.yaml"), { except: ["auto", "mine"], keepTags: false })).toEqual([
    "a.example/agent:2",
    "docker.io/library/busybox:latest",
    "a.example/model:latest",
  ]);
});
