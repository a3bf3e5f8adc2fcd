import { describe, expect, test } from "vitest";
import { formatDiagnostic } from "../../src/base/diagnostic.ts";
import { deploy } from "../../src/cluster/deploy.ts";
import { diff } from "../../src/cluster/inspect.ts";
import { parseInventory, updateInventory } from "../../src/cluster/inventory.ts";
import { remove } from "../../src/cluster/remove.ts";
import { inBatches } from "../../src/cluster/send.ts";
import { configMap, definition, deployment, namespaceObject, object, widget } from "../support/cluster.ts";
import { memoryCluster } from "../support/kubectl.ts";

const failureOf = (work) =>
  work.then(
    () => "no error",
    ({ diagnostic }) => formatDiagnostic(diagnostic),
  );

/** A cluster to which `//:app` has applied ConfigMaps of these names. */
async function holding(...names) {
  const memory = memoryCluster();
  await deploy(await memory.request(names.map((name) => configMap(name))));
  memory.log.length = 0;
  return memory;
}

describe("order", () => {
  const objects = [
    widget("a.test", "w"),
    deployment("web"),
    configMap("c"),
    definition("a.test"),
    namespaceObject("shop"),
  ];

  test("is images, Namespaces and CRDs, a wait for those, then the rest; a delete reverses it and pushes nothing", async () => {
    const { request, log } = memoryCluster();
    await deploy(await request(objects));
    const crd = "CustomResourceDefinition/widgets.a.test";
    const rest = ["ConfigMap/c", "Widget/w", "Deployment/web"];
    const each = (verb, names) => names.map((name) => `${verb} ${name}`);
    expect(log.splice(0)).toEqual([
      "push",
      ...each("apply", ["Namespace/shop", crd]),
      "established widgets.a.test",
      ...each("apply", rest),
    ]);
    await remove(await request(objects));
    expect(log).toEqual(each("delete", ["Namespace/shop", crd, ...rest].reverse()));
  });

  test("a diff and a dry run change and push nothing, with kinds and namespaces that do not exist", async () => {
    const { request, log, objects: held } = memoryCluster();
    const asked = await request(objects);
    expect(await diff(asked)).toBe(true);
    expect(asked.said()).toContain("5 objects added");
    await deploy(await request(objects, { dryRun: "server" }));
    expect([log, held.size]).toEqual([[], 0]);
  });

  test("a failed push stops everything", async () => {
    const { request, log } = memoryCluster();
    const pushImages = () => Promise.reject(new Error("denied"));
    await expect(deploy(await request(objects, { pushImages }))).rejects.toThrow("denied");
    expect(log).toEqual([]);
  });
});

test("only an object that would overflow the annotation goes server-side, and no name comes twice in a call", async () => {
  const inOther = configMap("a", {}, { namespace: "other" });
  const sized = (name, text) => configMap(name, { text });
  const objects = [configMap("a"), inOther, sized("fits", "x".repeat(250_000)), sized("escapes", "&".repeat(50_000))];
  const { shipments } = await memoryCluster().request(objects);
  const batches = inBatches("apply", shipments[0].items, new Map());
  expect(batches.map(({ flags, items }) => [flags[0], ...items.map(({ name }) => name)])).toEqual([
    [undefined, "a"],
    [undefined, "a", "fits"],
    ["--server-side", "escapes"],
  ]);
});

test("a failure says what was applied, hides Secrets' values, and records what did arrive", async () => {
  const memory = memoryCluster();
  memory.refuse = (_, { kind }) => (kind === "Secret" ? 'the webhook dislikes "hunter22"' : undefined);
  const secret = object("v1", "Secret", "s", { stringData: { password: "hunter22" } });
  expect(await failureOf(deploy(await memory.request([configMap("a"), secret])))).toBe(
    `kubectl apply failed on https://memory.test
  the webhook dislikes "***"
  applied (1): ConfigMap/a
  not applied (1): Secret/s`,
  );
  await deploy(await memory.request([configMap("b")], { prune: true, yes: true }));
  expect(memory.log.at(-1)).toBe("delete ConfigMap/a");
});

describe("a protected target", () => {
  const changed = [configMap("a", { a: "2" })];
  const part = { isProtected: true };

  test.each([
    [false, "cancelled"],
    [undefined, "to go ahead, pass -- --yes"],
  ])("with the answer %s shows its destination and diff, and neither pushes nor applies", async (answer, reason) => {
    const { request, log } = await holding("a");
    const asked = await request(changed, { part, answer });
    expect(await failureOf(deploy(asked))).toContain(reason);
    expect(asked.said()).toContain("https://memory.test (context dev), namespace shop\n~ ConfigMap/a");
    expect(await failureOf(remove(await request(changed, { part, answer })))).toContain("nothing was deleted");
    expect(log).toEqual([]);
  });

  test.each([{ answer: true }, { yes: true }])("goes ahead with %o", async (consent) => {
    const { request, log } = await holding("a");
    await deploy(await request(changed, { part, ...consent }));
    expect(log).toEqual(["push", "apply ConfigMap/a"]);
  });
});

describe("a prune", () => {
  const kept = [configMap("kept")];

  test("lists and asks before any change, and deletes last", async () => {
    const { request, log, store } = await holding("kept", "dropped");
    store(configMap("foreign", {}, { namespace: "shop" }));
    expect(await failureOf(deploy(await request(kept, { prune: true, answer: false })))).toContain(
      "nothing was pruned",
    );
    const asked = await request(kept, { prune: true, answer: true });
    await deploy(asked);
    expect(asked.said()).toContain("To be pruned:\n  ConfigMap/dropped in shop\nApply, and delete 1 object?");
    expect(log).toEqual(["push", "apply ConfigMap/kept", "delete ConfigMap/dropped"]);
  });

  test("spares an object that was made anew while the question was open", async () => {
    const { request, log, store, objects } = await holding("kept", "dropped");
    const answer = () => {
      objects.delete("ConfigMap/shop/dropped");
      store(configMap("dropped", {}, { namespace: "shop" }));
      return true;
    };
    await deploy(await request(kept, { prune: true, answer }));
    expect(log).toEqual(["push", "apply ConfigMap/kept"]);
  });

  test("spares an object until the last target that applied it drops it", async () => {
    const { request, log } = await holding("kept", "shared");
    const other = { target: "//:other", prune: true, yes: true };
    await deploy(await request([configMap("theirs"), configMap("shared")], other));
    await deploy(await request(kept, { prune: true, yes: true }));
    expect(log).not.toContain("delete ConfigMap/shared");
    await deploy(await request([configMap("theirs")], other));
    expect(log.at(-1)).toBe("delete ConfigMap/shared");
  });

  test("refuses an empty render, also of one part among several", async () => {
    const { request, log } = await holding("a");
    const empty = await request([], { prune: true, yes: true });
    expect(await failureOf(deploy(empty))).toContain("//:app renders no objects");
    const [other] = (await request(kept, { part: { source: "//:other" } })).shipments;
    const shipments = [{ ...other, parts: [...other.parts, ...empty.shipments[0].parts] }];
    expect(await failureOf(deploy({ ...empty, shipments }))).toContain("//:app renders no objects");
    expect(log).toEqual([]);
  });
});

describe("an inventory", () => {
  const VERSION_1 = {
    apiVersion: "v1",
    kind: "ConfigMap",
    metadata: { name: "bk-inventory-app-edd473f415", namespace: "shop", labels: { "bk/inventory": "true" } },
    data: {
      "inventory.json": `{"version":1,"target":"//:app","objects":[
{"group":"","kind":"ConfigMap","namespace":"shop","name":"old","uid":"uid-1","source":"//:app"},
{"group":"","kind":"Namespace","name":"gone","uid":"uid-0","source":"//:app"}
]}
`,
    },
  };
  const withText = (text) => ({ ...VERSION_1, data: { "inventory.json": text } });

  test("of version 1 is found by its name, and prunes", async () => {
    const { request, log, store } = memoryCluster();
    store(configMap("old", {}, { namespace: "shop" }));
    store(VERSION_1);
    await deploy(await request([configMap("new")], { prune: true, yes: true }));
    expect(log.at(-1)).toBe("delete ConfigMap/old");
  });

  test("of a newer version stops an apply before it starts", async () => {
    const { request, log, store } = memoryCluster();
    store(withText('{"version":2}'));
    expect(await failureOf(deploy(await request([configMap("new")])))).toMatch(/has version 2[\s\S]*upgrade bk/);
    expect(log).toEqual([]);
  });

  test.each(["", "null", '{"version":1,"target":"x","objects":[{"kind":1}]}'])("that holds %j is damaged", (text) => {
    expect(() => parseInventory(withText(text))).toThrow("is damaged");
  });

  test("keeps what another run adds between its read and its write", async () => {
    const { cluster, objects } = await holding("a");
    const place = { target: "//:app", namespace: "shop" };
    const adding = (name) => (entries) => [...entries, { ...entries[0], name }];
    await Promise.all(["b", "c"].map((name) => updateInventory(cluster, place, adding(name))));
    const { entries } = parseInventory(objects.get(`ConfigMap/shop/${VERSION_1.metadata.name}`));
    expect(entries.map(({ name }) => name)).toEqual(["a", "b", "c"]);
  });
});
