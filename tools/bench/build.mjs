// Times cold, no-op and one-edit builds of a generated workspace, beside a floor and any Bazel that is installed.
//   npm run bench [-- SERVICES]       200 by default, of six targets each
// Bazel is measured if `bazel` or `bazel-4`, and `jsonnet`, are on PATH.
import fs from "node:fs";
import path from "node:path";
import { kubectl, unpackReferenceTools } from "../reference-tools.mjs";
import { bk, measure, median, printHeader, printRow, scratch, writeFiles } from "./measure.mjs";

const services = Number(process.argv[2] ?? 200);
const REGIONS = ["east", "west", "north"];
const find = (name) =>
  process.env.PATH.split(":")
    .map((folder) => path.join(folder, name))
    .find(fs.existsSync);

const LIBRARY = `function(name, port)
  local labels = { app: name, region: std.extVar('region') };
  local resource(apiVersion, kind, rest) = { apiVersion: apiVersion, kind: kind, metadata: { name: name, labels: labels } } + rest;
  local container = {
    name: name,
    image: 'example.com/%s:2' % name,
    ports: [{ containerPort: port }],
    env: [{ name: 'SHARD_%d' % shard, value: '%s-%d.%s' % [name, shard, labels.region] } for shard in std.range(0, 23)],
    envFrom: [{ configMapRef: { name: 'tuning' } }],
  };
  { apiVersion: 'v1', kind: 'List', items: [
    resource('apps/v1', 'Deployment', { spec: { selector: { matchLabels: labels }, template: { metadata: { labels: labels }, spec: { containers: [container] } } } }),
    resource('v1', 'Service', { spec: { selector: labels, ports: [{ port: port }] } }),
    resource('policy/v1', 'PodDisruptionBudget', { spec: { maxUnavailable: 1, selector: { matchLabels: labels } } }),
    resource('networking.k8s.io/v1', 'NetworkPolicy', { spec: { podSelector: { matchLabels: labels }, ingress: [{ ports: [{ port: port }] }] } }),
  ] }
`;

const FOR_BK = `def service(region):
    jsonnet_to_json(name = region + "_objects", src = "service.jsonnet", outs = [region + "/objects.json"], ext_strs = {"region": region}, deps = ["//:shared"])
    kustomize(name = region + "_final", kustomization = region + "/kustomization.yaml", srcs = [region + "/objects.json", region + "/scale.yaml"])
`;

const forBazel = (jsonnet) => `def service(region):
    native.genrule(name = region + "_objects", srcs = ["service.jsonnet", "//:shared"], outs = [region + "/objects.json"],
        cmd = "${jsonnet} --jpath . --ext-str region=%s $(location service.jsonnet) -o $@" % region)
    native.genrule(name = region + "_final", srcs = [region + "/" + name for name in ["kustomization.yaml", "objects.json", "scale.yaml"]],
        outs = [region + "_final.yaml"], cmd = "mkdir $@.d; cp -L $(SRCS) $@.d; ${kubectl} kustomize $@.d -o $@; rm -r $@.d")
`;

const program = (i, port) => `(import 'shared.libsonnet')('app${i}', ${port})\n`;

function generate(name, rules) {
  const root = path.join(scratch, name);
  const shared = 'filegroup(name = "shared", srcs = ["shared.libsonnet"], visibility = ["//visibility:public"])\n';
  writeFiles(root, { WORKSPACE: "", BUILD: shared, "shared.libsonnet": LIBRARY, "service.bzl": rules });
  for (let i = 0; i < services; i++) {
    const folder = path.join(root, `apps/app${i}`);
    const build = `load("//:service.bzl", "service")\n\n[service(region) for region in ${JSON.stringify(REGIONS)}]\n`;
    writeFiles(folder, { BUILD: build, "service.jsonnet": program(i, 8080) });
    for (const region of REGIONS) {
      writeFiles(path.join(folder, region), {
        "kustomization.yaml": `nameSuffix: -${region}\nnamespace: ${region}\nresources: [objects.json]\npatches: [{path: scale.yaml}]\nconfigMapGenerator: [{name: tuning, literals: [APP=${i}]}]\n`,
        "scale.yaml": `apiVersion: apps/v1\nkind: Deployment\nmetadata: {name: app${i}}\nspec: {replicas: 3}\n`,
      });
    }
  }
  return root;
}

const edit = (root, port) => writeFiles(root, { "apps/app0/service.jsonnet": program(0, port) });
const repeat = (run) => Array.from({ length: 5 }, (_, i) => run(i));

function timeBuilds(root, command) {
  const build = () => measure([...command, "build", "//..."], root);
  const afterEdit = (i) => edit(root, 9000 + i) ?? build();
  return [[build()], repeat(build), repeat(afterEdit)];
}

const root = generate("bk", FOR_BK);
const ours = timeBuilds(root, [bk]);
const statEverything = 'for (const name of fs.readdirSync(".", { recursive: true })) fs.statSync(name)';
const floor = median(repeat(() => measure([process.execPath, "-e", statEverything], root)));
const row = (name, results) =>
  printRow(name, ...results.map((runs) => `${median(runs).toFixed(2)} s (${(median(runs) / floor).toFixed(1)}x)`));

console.log(
  `${services * 6} targets. The floor, node starting and looking at every file once, is ${floor.toFixed(3)} s.\n`,
);
printHeader("", "cold", "no-op", "one edit");
row(`bk (${ours[0][0].memory.toFixed(0)} MiB)`, ours);

const [bazel, jsonnet] = [find("bazel") ?? find("bazel-4"), find("jsonnet")];
if (bazel && jsonnet) {
  unpackReferenceTools();
  const [theirRoot, command] = [
    generate("bazel", forBazel(jsonnet)),
    [bazel, `--output_user_root=${scratch}/bazel-root`],
  ];
  try {
    row("Bazel, with its server warm", timeBuilds(theirRoot, command));
    const [mine, theirs] = [`${root}/bk-bin`, `${theirRoot}/bazel-bin`].map((folder) =>
      fs.readFileSync(`${folder}/apps/app0/east_final.yaml`),
    );
    if (!mine.equals(theirs)) throw new Error("the outputs differ");
  } finally {
    measure([...command, "clean", "--expunge"], theirRoot);
  }
}

writeFiles(root, { ".gitignore": "/bk-bin/\n" });
for (const command of ["init", "add .", "-c user.name=Bench -c user.email=bench@example.com commit --message=Start"])
  measure(["git", ...command.split(" ")], root);
const diffs = median(repeat((i) => edit(root, 9100 + i) ?? measure([bk, "diff", "HEAD"], root)));
console.log(
  `\nbk diff takes ${diffs.toFixed(2)} s for one edit: ${(diffs / median(ours[2])).toFixed(1)}x that edit's build.`,
);
