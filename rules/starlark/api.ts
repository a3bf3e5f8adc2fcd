import type { BzlFile } from "../../src/graph/rule.ts";
import type { Exports } from "../../src/starlark/interpreter.ts";
import type { Value } from "../../src/starlark/values.ts";
import { attrModule } from "./attr.ts";
import { ImageInfo, ManifestInfo } from "./delivery.ts";
import { depset } from "./depset.ts";
import { DefaultInfo, OutputGroupInfo, provider, RunEnvironmentInfo, testing } from "./providers.ts";
import { rule } from "./rule.ts";

export { files } from "./skylib/index.ts";

export function globals(file: BzlFile): Exports {
  const providers = { DefaultInfo, OutputGroupInfo, RunEnvironmentInfo, ManifestInfo, ImageInfo };
  const functions = { rule, attr: attrModule(file), provider, depset, testing };
  return new Map<string, Value>(Object.entries({ ...functions, ...providers }));
}
