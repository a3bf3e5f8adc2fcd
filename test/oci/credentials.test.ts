import { expect, test } from "vitest";
import { findCredentials } from "../../src/oci/credentials.ts";
import { temporaryFolder, writeFiles } from "../support/workspace.ts";

const basic = (text) => Buffer.from(text).toString("base64");
const helper = (user) => `#!/bin/sh\nread -r server; printf '{"Username":"${user}","Secret":"for %s"}' "$server"`;

function lookUp(registry, config) {
  const folder = temporaryFolder();
  writeFiles(folder, {
    "config.json": typeof config === "string" ? config : JSON.stringify(config),
    "docker-credential-own": helper("own"),
    "docker-credential-store": helper("store"),
    "docker-credential-token": helper("<token>"),
    "docker-credential-empty": "#!/bin/sh\necho credentials not found in native keychain; exit 1",
    "docker-credential-broken": `#!/bin/sh\necho '{"Secret": "half'; echo keychain locked >&2; exit 3`,
  });
  return findCredentials(registry, { DOCKER_CONFIG: folder, PATH: folder });
}

const auths = { "a.example": { auth: basic("file:pw") } };

test("credHelpers come first, then credsStore, then auths", async () => {
  const credHelpers = { "a.example": "own", "b.example": "broken" };
  expect((await lookUp("a.example", { credHelpers, credsStore: "store", auths })).basic).toBe(
    basic("own:for a.example"),
  );
  expect((await lookUp("a.example", { credsStore: "store", auths })).basic).toBe(basic("store:for a.example"));
  expect((await lookUp("a.example", { credsStore: "store" })).basic).toBe(basic("store:for a.example"));
  expect((await lookUp("a.example", { credsStore: "empty", auths })).basic).toBe(basic("file:pw"));
});

test.each([
  ["empty", "docker-credential-empty has no credentials for b.example"],
  ["absent", "docker-credential-absent is not on PATH"],
  ["broken", "docker-credential-broken exited with 3: keychain locked"],
])("with the %s helper, bk goes on anonymously and remembers why", async (credsStore, why) => {
  expect(await lookUp("b.example", { credsStore, auths })).toEqual({
    trail: [why, expect.stringMatching(/^no credentials were sent: .*config.json has none for b.example$/)],
  });
});

test("Docker Hub and older clients use URLs as keys", async () => {
  const old = {
    "https://index.docker.io/v1/": { username: "me", password: "a:b" },
    "http://a.example:5000/v2/": auths["a.example"],
  };
  expect((await lookUp("docker.io", { auths: old })).basic).toBe(basic("me:a:b"));
  expect((await lookUp("a.example:5000", { auths: old })).basic).toBe(basic("file:pw"));
  expect((await lookUp("a.example", { auths: old })).basic).toBeUndefined();
  expect((await lookUp("docker.io", { credsStore: "store" })).basic).toBe(
    basic("store:for https://index.docker.io/v1/"),
  );
});

test("identity tokens come from helpers and from auths", async () => {
  expect((await lookUp("a.example", { credsStore: "token" })).identityToken).toBe("for a.example");
  expect((await lookUp("a.example", { auths: { "a.example": { identitytoken: "t" } } })).identityToken).toBe("t");
});

test("without DOCKER_CONFIG it looks in the home folder", async () => {
  const HOME = temporaryFolder();
  expect((await findCredentials("a.example", { HOME })).trail[0]).toContain(
    `${HOME}/.docker/config.json does not exist`,
  );
  writeFiles(HOME, { ".docker/config.json": `\uFEFF${JSON.stringify({ auths })}` });
  expect((await findCredentials("a.example", { HOME })).basic).toBe(basic("file:pw"));
});

test("a damaged configuration is named but never quoted", async () => {
  const error = await lookUp("a.example", '{"auths": hunter2}').catch((thrown) => thrown);
  expect(error.diagnostic.place.file).toMatch(/config.json$/);
  expect(JSON.stringify(error.diagnostic)).not.toContain("hunter2");
});
