import { Manifests } from "../../../rules/k8s/provider.ts";
import { BkError, UsageError } from "../../base/diagnostic.ts";
import { nearest } from "../../base/suggest.ts";
import { describeObject, identify, type KubeObject } from "../../manifest/object.ts";
import { readObjects } from "../../manifest/read.ts";
import { maskSecrets } from "../../manifest/secrets.ts";
import { OriginFinder } from "../../review/origins.ts";
import { buildFlags } from "../../session/flags.ts";
import { Session } from "../../session/session.ts";
import { explainValue, type OriginsOf } from "../../why/explain.ts";
import { resolveField } from "../../why/fields.ts";
import type { Data } from "../../yaml/data.ts";
import { portableStyle } from "../../yaml/portable-style.ts";
import { writeYaml } from "../../yaml/write.ts";
import { defineCommand, Exit } from "../command.ts";

function withNamespace(object: KubeObject): string {
  const { kind, namespace, name } = identify(object);
  return namespace ? `${kind}/${namespace}/${name}` : describeObject(object);
}

function indexOfObject(objects: readonly KubeObject[], wanted: string, label: string): number {
  const matches = objects.filter((object) =>
    [describeObject(object), withNamespace(object)].some((name) => name.toLowerCase() === wanted.toLowerCase()),
  );
  if (matches.length === 1) return objects.indexOf(matches[0]!);
  if (matches.length > 1)
    throw new BkError(`${label} has several objects called ${wanted}`, {
      fix: `name one of ${matches.map(withNamespace).join(", ")}`,
    });
  const names = objects.map(describeObject);
  const [kind = "", name = ""] = wanted.toLowerCase().split("/");
  const alike = names.filter(
    (each) => each.toLowerCase().startsWith(`${kind}/`) || (name !== "" && each.includes(name)),
  );
  const near = [...new Set([...nearest(wanted, names), ...alike])];
  throw new BkError(`${label} has no object ${wanted}`, {
    fix: `it has ${(near.length > 0 ? near : names).slice(0, 12).join(", ") || "none at all"}`,
  });
}

export default defineCommand({
  usage: "TARGET Kind/name [FIELD] [flags]",
  description:
    "Prints a field's value and the places that set it, last first, through Jsonnet, kustomize and the rules between.\n" +
    "For a whole object, or a field that holds others, it prints each line with its origin beside it.",
  examples: ["bk why //shop:prod Deployment/web spec.replicas", "bk why //shop:prod Service/web"],
  flags: buildFlags,

  async run({ flags, args, rest }, terminal) {
    const [label, name, field = "", ...others] = [...args, ...rest];
    if (!label || !name || others.length > 0)
      throw new UsageError("bk why takes a target, Kind/name and perhaps a field");
    const session = await Session.open(".", flags, terminal);
    const [target, ...more] = await session.targets([label]);
    if (!target?.get(Manifests) || more.length > 0) {
      throw new BkError(`${label} is not one manifest target`, {
        fix: 'name one such as a k8s_object; for plain Jsonnet, use "bk jsonnet --trace"',
      });
    }
    const file = target.files[0]!;
    const finder = await OriginFinder.over(session, [file]);
    const objects = readObjects(finder.files.text(file.path), file.path).map(maskSecrets);
    const document = indexOfObject(objects, name, label);
    const object = objects[document]!;
    const originsOf: OriginsOf = (paths) =>
      finder.findInObjects(
        file,
        objects,
        paths.map((path) => ({ document, path })),
      );
    const write = (data: Data) => writeYaml([data], portableStyle);
    terminal.out(
      await explainValue(object, resolveField(object, field, name), write, originsOf, terminal.paint.bind(terminal)),
    );
    return Exit.ok;
  },
});
