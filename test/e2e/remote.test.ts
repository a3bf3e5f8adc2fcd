import { randomUUID } from "node:crypto";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { execa } from "execa";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { counted, listen, outputsOf, sample } from "../support/remote.ts";
import { checkout, folder, temporaryFolder, workspace } from "../support/workspace.ts";

const { BK_E2E_HTTP_CACHE: httpCache, BK_E2E_REAPI: reapi } = process.env;
if (!httpCache || !reapi) {
  throw new Error(
    "set BK_E2E_HTTP_CACHE and BK_E2E_REAPI to a cache and an executor; nginx and openssl must be on PATH",
  );
}

/** The platform is part of every key, so this gives a test a cache of its own on a server that all share. */
const apart = () => `--remote_default_exec_properties=test=${randomUUID()}`;

/** Puts nginx in front of a server, asking for TLS, a client certificate and a header. */
async function guard(upstream) {
  const dir = temporaryFolder();
  for (const name of ["server", "client"]) {
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=${name}`;
    const rest = `-addext subjectAltName=IP:127.0.0.1 -keyout ${name}.key -out ${name}.pem`;
    await execa("openssl", `${request} ${rest}`.split(" "), { cwd: dir });
  }
  const placeholder = net.createServer();
  const port = await listen(placeholder);
  await new Promise((resolve) => placeholder.close(resolve));
  const isGrpc = upstream.startsWith("grpc");
  const temporaries = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((use) => `${use}_temp_path ${use};`);
  fs.writeFileSync(
    path.join(dir, "nginx.conf"),
    `daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
    http { access_log off; client_max_body_size 0; ${temporaries.join(" ")}
      server { listen 127.0.0.1:${port} ssl http2;
        ssl_certificate server.pem; ssl_certificate_key server.key;
        ssl_client_certificate client.pem; ssl_verify_client on;
        location / { if ($http_x_api_key != sesame) { return 401; } ${isGrpc ? "grpc_pass" : "proxy_pass"} ${upstream}; }
    } }`,
  );
  const nginx = execa("nginx", ["-p", dir, "-c", path.join(dir, "nginx.conf")], { reject: false });
  onTestFinished(async () => {
    nginx.kill();
    await nginx;
  });
  await vi.waitFor(() => expect(fs.existsSync(path.join(dir, "nginx.pid"))).toBe(true), { timeout: 60_000 });
  return {
    url: `${isGrpc ? "grpcs" : "https"}://127.0.0.1:${port}`,
    trust: `--tls_certificate=${dir}/server.pem`,
    identity: `--tls_client_certificate=${dir}/client.pem --tls_client_key=${dir}/client.key`,
    header: "--remote_header=x-api-key=sesame",
  };
}

describe.each([
  ["HTTP", httpCache],
  ["gRPC", reapi],
])("a cache over %s", (_, address) => {
  test("serves a second checkout whole, once a build that may write has filled it", async () => {
    const command = `test //... --remote_cache=${address} ${apart()}`;
    const [reader, writer, last] = [workspace(sample), workspace(sample), workspace(sample)];
    await counted(reader, `${command} --remote_upload_local_results=false`);
    expect(await counted(writer, command)).toMatchObject({ executed: 5, warnings: [] });
    expect(await counted(last, `${command} --remote_upload_local_results=false`)).toMatchObject({
      executed: 0,
      cached: 5,
      warnings: [],
      tests: [{ status: "cached", log: "checking\n" }],
    });
    expect(outputsOf(last)).toEqual(outputsOf(reader));
  });

  test("works through TLS with a client certificate and a header, and warns once without any of them", async () => {
    const { url, trust, identity, header } = await guard(address);
    const command = `build //p:big --remote_cache=${url} --remote_retries=0 ${apart()}`;
    const build = (...flags) => counted(workspace(sample), [command, ...flags].join(" "));
    expect(await build(trust, identity, header)).toMatchObject({ executed: 1, warnings: [] });
    expect(await build(trust, identity, header)).toMatchObject({ executed: 0, warnings: [] });
    for (const [flags, complaint] of [
      [[identity, header], "--tls_certificate"],
      [[trust, header], "400"],
      [[trust, identity], "--remote_header"],
      [[trust, identity, header, `--remote_cache=${url.replace("127.0.0.1", "localhost")}`], "does not match"],
    ]) {
      const { executed, warnings, stderr } = await build(...flags);
      expect([executed, warnings.length], stderr).toEqual([1, 1]);
      expect(stderr).toContain(complaint);
    }
  });
});

describe("an executor", () => {
  test("gives the same files as this machine, and results that serve as a cache", async () => {
    const { url, trust, identity, header } = await guard(reapi);
    const [local, remote, reader] = [workspace(sample), workspace(sample), workspace(sample)];
    const platform = apart();
    await local.ok("build //...");
    // Nothing is uploaded from here, so whatever the reader finds was made by a worker.
    const flags = `--remote_executor=${url} ${trust} ${identity} ${header} --noremote_upload_local_results`;
    expect(await counted(remote, `test //... ${flags} ${platform}`)).toMatchObject({
      executed: 5,
      warnings: [],
      tests: [{ status: "passed", log: "checking\n" }],
    });
    expect(outputsOf(remote)).toEqual(outputsOf(local));
    expect(await counted(reader, `test //... --remote_cache=${reapi} ${platform}`)).toMatchObject({ executed: 0 });
    expect(await counted(remote, `test //... ${flags} ${platform} --nocache_test_results`)).toMatchObject({
      executed: 1,
    });
  });

  test("builds and tests deploy/ to the same bytes", async () => {
    const [local, remote, reader] = [folder(), folder(), folder()];
    for (const ws of [local, remote, reader]) {
      for (const name of ["WORKSPACE.json", "deploy"])
        fs.cpSync(path.join(checkout, name), ws.path(name), { recursive: true });
    }
    const command = `test //deploy/... --noremote_upload_local_results ${apart()}`;
    const { executed } = await counted(local, command);
    expect(await counted(remote, `${command} --remote_executor=${reapi}`)).toMatchObject({ executed, warnings: [] });
    expect(outputsOf(remote)).toEqual(outputsOf(local));
    expect(await counted(reader, `${command} --remote_cache=${reapi}`)).toMatchObject({ executed: 0 });
  });

  test("reports failures as this machine does, and has the stack for deep Jsonnet", async () => {
    const files = {
      "lib.libsonnet": "1",
      "missing.jsonnet": "import 'lib.libsonnet'",
      "deep.jsonnet": "local depth(n) = if n == 0 then 0 else 1 + depth(n - 1); depth(20000)",
      "fail.sh": "#!/bin/sh\necho no good; exit 1",
      BUILD: `
jsonnet_to_json(name = "missing", src = "missing.jsonnet", outs = ["missing.json"])
jsonnet_to_json(name = "deep", src = "deep.jsonnet", outs = ["deep.json"], extra_args = ["--max-stack", "90000"])
genrule(name = "bad", outs = ["bad.txt"], cmd = "echo oops; exit 3")
sh_test(name = "fail", srcs = ["fail.sh"])
`,
    };
    const [local, remote] = [workspace(files), workspace(files)];
    const flags = `--remote_executor=${reapi} --remote_local_fallback`;
    const told = (stderr) => stderr.split(/^(?=error: |Build failed|\/\/)/m).sort();
    const stderr = await remote.fails(`test //... -k ${flags}`);
    expect(told(stderr)).toEqual(told(await local.fails("test //... -k")));
    expect(stderr).toContain('add "lib.libsonnet"');
    // This server files failures in its cache, which is no fault to warn of.
    expect(await remote.fails(`build //:bad ${flags}`)).not.toContain("warning");
    expect(remote.read("bk-bin/deep.json")).toBe("20000\n");
  });

  test("never sees a Secret, nor a target that is tagged to stay", async () => {
    const ws = workspace({
      "secret.yaml": "apiVersion: v1\nkind: Secret\nmetadata: {name: a}\nstringData: {password: hunter2}\n",
      "spoken.jsonnet": "{ certificateRefs: [{ kind: 'Secret', name: 'tls' }] }",
      "app/kustomization.yaml": "secretGenerator:\n- name: db\n  envs: [db.env]\n",
      "app/db.env": "password=hunter2\n",
      "secrets/db/password": "hunter2",
      BUILD: `
genrule(name = "copy", srcs = ["secret.yaml"], outs = ["copy.txt"], cmd = "base64 $< > $@")
jsonnet_to_json(name = "spoken", src = "spoken.jsonnet", outs = ["spoken.json"])
kustomize(name = "generated", kustomization = "app/kustomization.yaml", srcs = ["app/db.env"])
k8s_deploy(name = "deployed", cluster = "dev", namespace = "shop", secrets_srcs = ["secrets/db/password"])
genrule(name = "tagged", outs = ["tagged.txt"], cmd = "echo > $@", tags = ["no-remote-exec"])
`,
    });
    // No worker has this node, so any action that is sent fails.
    const flags = `--remote_executor=${reapi} --remote_node=/absent/node ${apart()}`;
    expect((await counted(ws, `build //... ${flags}`)).warnings).toEqual([]);
    for (const target of ["copy", "generated", "deployed"]) {
      const fresh = { env: { BK_CACHE_DIR: temporaryFolder() } };
      const stderr = await ws.fails(`build //:${target} ${flags} --remote_allow_secrets`, fresh);
      expect(stderr).toMatch(/the remote executor at .* failed.*\/absent\/node/);
    }
  });

  test("keeps no Secret that shows only in an action's output", async () => {
    const files = {
      BUILD: `genrule(name = "s", outs = ["s.yaml"], cmd = "printf 'kind: %s\\\\ndata: {a: b}' Secret > $@")`,
    };
    const command = `build //:s --remote_executor=${reapi} ${apart()}`;
    for (const ws of [workspace(files), workspace(files)]) {
      expect(await counted(ws, command)).toMatchObject({ executed: 1, warnings: [] });
      expect(ws.read("bk-bin/s.yaml")).toBe("kind: Secret\ndata: {a: b}");
    }
  });

  test("beside an HTTP cache, fills that too", async () => {
    const command = `build //p:a --remote_cache=${httpCache} ${apart()}`;
    await counted(workspace(sample), `${command} --remote_executor=${reapi}`);
    expect(await counted(workspace(sample), command)).toMatchObject({ executed: 0 });
  });
});
