import { expect, test } from "vitest";
import { formatDiagnostic } from "../../src/base/diagnostic.ts";
import { chooseContext } from "../../src/cluster/choose.ts";

const choices = {
  clusters: new Map([
    ["gke_dev", "https://dev.test"],
    ["prod", "https://Prod.test:443/"],
    ["bare", "https://bare.test"],
  ]),
  contexts: [
    { name: "dev", cluster: "gke_dev", user: "ann", namespace: "ann" },
    { name: "dev-again", cluster: "gke_dev", user: "ann", namespace: "ann" },
    { name: "prod-admin", cluster: "prod", user: "admin" },
    { name: "prod-view", cluster: "prod", user: "ann" },
    { name: "dangling", cluster: "lost" },
  ],
  users: ["ann", "admin"],
};

test.each([
  [{ context: "dev" }, { context: "dev", server: "https://dev.test", user: "ann", namespace: "ann" }],
  [{ cluster: "gke_dev" }, { context: "dev" }],
  [{ cluster: "dev" }, { context: "dev", cluster: "gke_dev" }],
  [{ context: "gke_dev" }, { context: "dev" }],
  [{ server: "dev.test/" }, { context: "dev" }],
  [{ server: "https://prod.test", user: "admin" }, { context: "prod-admin" }],
  [{ cluster: "prod", user: "ann" }, { context: "prod-view" }],
  [
    { context: "dev", user: "admin" },
    { context: "dev", user: "admin" },
  ],
  [
    { cluster: "bare", user: "ann" },
    { cluster: "bare", server: "https://bare.test" },
  ],
  [{ cluster: "europe", context: "dev" }, { context: "dev" }],
  [{ cluster: "europe", server: "https://dev.test" }, { context: "dev" }],
])("%o finds its cluster", (wish, expected) => {
  expect(chooseContext(wish, choices)).toMatchObject(expected);
});

test.each([
  [
    {},
    /never assumes the current context\n {2}context dev: cluster gke_dev at https:\/\/dev.test, user ann, namespace ann/,
  ],
  [{ user: "ann" }, /never assumes the current context/],
  [
    { cluster: "prod" },
    /2 contexts match the cluster "prod"\n {2}context prod-admin.*\n {2}context prod-view.*\n {2}fix/,
  ],
  [{ context: "dve" }, /no context matches the context "dve"[\s\S]*context prod-view[\s\S]*did you mean "dev"/],
  [{ context: "nope", server: "https://dev.test" }, /no context matches the context "nope"/],
  [{ server: "https://dev.test:6443" }, /no context matches the server/],
  [{ cluster: "bare" }, /no context matches the cluster "bare"/],
  [{ context: "dev", cluster: "prod" }, /"dev" leads to https:\/\/dev.test, not to the cluster "prod"/],
  [{ context: "dev", cluster: "prod-admin" }, /not to the cluster "prod-admin"/],
  [{ context: "dev", server: "https://prod.test" }, /not to the server https:\/\/prod.test/],
  [{ context: "dev", user: "amn" }, /has no user "amn"[\s\S]*did you mean "ann"/],
  [{ context: "dangling" }, /no server for the cluster "lost"/],
])("%o is refused", (wish, expected) => {
  let message = "no error";
  try {
    chooseContext(wish, choices);
  } catch ({ diagnostic }) {
    message = formatDiagnostic(diagnostic);
  }
  expect(message).toMatch(expected);
});
