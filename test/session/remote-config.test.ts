import { expect, test } from "vitest";
import { parseFlags } from "../../src/base/flags.ts";
import { buildFlags } from "../../src/session/flags.ts";
import { readRemoteConfig } from "../../src/session/remote-config.ts";
import { temporaryFolder, writeFiles } from "../support/workspace.ts";

function read(line, settings = {}) {
  const root = temporaryFolder();
  writeFiles(root, { "ca.pem": "-----BEGIN CERTIFICATE-----\n", "notes.txt": "text" });
  return readRemoteConfig(parseFlags(line.split(" "), buildFlags).flags, { cache: "localhost", ...settings }, root);
}

test("flags stand over settings, and an executor stores in a gRPC cache but not in an HTTP one", () => {
  const settings = { executor: "localhost:2", timeout: 5, retries: 9, default_exec_properties: { a: "1", b: "2" } };
  const config = read("--remote_retries 0 --remote_default_exec_properties b=3 --remote_exec_header K=v", settings);
  expect(config).toMatchObject({ cache: { timeoutMs: 5000, attempts: 1, headers: {} }, platform: { a: "1", b: "3" } });
  expect([config.executor.service.url.href, config.executor.service.headers]).toEqual([
    "grpcs://localhost:2",
    { k: "v" },
  ]);
  expect(config.executor.storage).toBe(config.cache);
  expect(read("--remote_cache http://localhost", settings).executor.storage.url.port).toBe("2");
  expect(read("--remote_cache= --remote_timeout 60s", settings).cache).toMatchObject({
    url: { port: "2" },
    timeoutMs: 60_000,
  });
  expect(read("--remote_cache unix:/cache.sock", { tls_certificate: "ca.pem" }).cache.tls.ca).toBeInstanceOf(Buffer);
});

test.each([
  ["--remote_cache ftp://localhost", {}, "--remote_cache is not an address"],
  ["--remote_executor http://localhost", {}, "--remote_executor is not an address"],
  ["", { cache: "grpc://" }, "remote.cache is not an address"],
  ["--remote_cache grpc://localhost/main", {}, "cannot have a path"],
  ["--remote_cache http://localhost?key=1", {}, "cannot have a query"],
  ["--remote_header token", {}, "--remote_header needs NAME=VALUE"],
  ["--remote_header a:b=c", {}, "the name of a remote header"],
  ["--remote_header a=b\nc", {}, "one line of ASCII"],
  ["--remote_timeout 0", {}, "above 0"],
  ["", { tls_certificate: "absent.pem" }, "remote.tls_certificate cannot be read"],
  ["", { tls_certificate: "notes.txt" }, "not a PEM file"],
  ["", { tls_client_key: "ca.pem" }, "go together"],
  ["", { tls_client_key: "ca.pem", tls_client_certificate: "ca.pem" }, "cannot be used"],
])("refuses %j %j", (line, settings, complaint) => expect(() => read(line, settings)).toThrow(complaint));
