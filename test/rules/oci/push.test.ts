import { expect, test } from "vitest";
import { refusal, startRegistry } from "../../support/registry.ts";
import { workspace } from "../../support/workspace.ts";

const pod = (name, image) =>
  JSON.stringify({ apiVersion: "v1", kind: "Pod", metadata: { name }, spec: { containers: [{ name, image }] } });

test("oci_push takes its repository and tags from attributes, files and flags, and checks them first", async () => {
  const registry = await startRegistry();
  const { host } = registry;
  const ws = workspace({
    "tags.txt": "a\r\nb\r\n",
    "repository.txt": `${host}/filed\n`,
    BUILD: `
oci_image(name = "image")
oci_push(name = "own", image = ":image", repository = "${host}/{BUILD_USER}/web", remote_tags = ["v1"])
oci_push(name = "filed", image = ":image", repository_file = "repository.txt", remote_tags = "tags.txt")
oci_push(name = "open", image = ":image")`,
  });
  expect(await ws.fails("run //:own -- --tag 1.0+build")).toContain('use a tag such as "1.0_build"');
  expect(await ws.bk("run //:open")).toMatchObject({ exitCode: 2, stderr: expect.stringContaining("no repository") });
  expect(registry.requests).toEqual([]);

  const digest = ws.read("bk-bin/own.digest");
  const lasting = digest.replace("sha256:", "digest-");
  expect(await ws.ok("run //:own //:filed -- -t extra")).toBe(
    `${host}/tester/web@${digest}\n${host}/filed@${digest}\n`,
  );
  expect(registry.tags("tester/web")).toEqual([lasting, "extra", "v1"]);
  expect(registry.tags("filed")).toEqual(["a", "b", lasting, "extra"]);
  await ws.ok(`run //:open -- --repository ${host}/given --push_parallelism 1`);
  expect(registry.tags("given")).toEqual([lasting]);
});

test("building and showing push nothing, and a failed push fails the command before it prints", async () => {
  const registry = await startRegistry(({ method }) => method === "POST" && refusal(403, "DENIED", "read-only"));
  const name = `${registry.host}/web:dev`;
  const ws = workspace({
    "a.json": pod("a", name),
    "b.json": pod("b", name),
    BUILD: `
[oci_image(name = x + "_image", user = x) for x in ["a", "b"]]
[k8s_object(name = x, template = x + ".json", images = {"${name}": x + "_image"}) for x in ["a", "b"]]
k8s_objects(name = "both", objects = [":a", ":b"])`,
  });
  await ws.ok("build //...");
  const shown = await ws.ok("run //:both.show");
  expect(registry.requests).toEqual([]);
  expect(await ws.bk("run //:both.resolve")).toMatchObject({
    exitCode: 1,
    stdout: "",
    stderr: expect.stringContaining("DENIED: read-only"),
  });

  registry.intercept = undefined;
  const { stdout, stderr } = await ws.bk("run //:both.resolve");
  expect(stdout).toBe(shown);
  expect(stderr).toContain(`${name} is given to 2 different images`);
  expect(registry.tags("web")).toEqual(
    shown
      .match(/(?<=@sha256:)\w+/g)
      .map((hash) => `digest-${hash}`)
      .sort(),
  );
});
