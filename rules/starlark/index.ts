import type { RuleSet } from "../../src/graph/rule.ts";

/** The API with which users write rules of their own. */
export const starlark: RuleSet = {
  callables: [],
  extension: {
    names: [
      ...["rule", "attr", "provider", "depset", "testing"],
      ...["DefaultInfo", "OutputGroupInfo", "RunEnvironmentInfo", "ManifestInfo", "ImageInfo"],
    ],
    repositories: ["bazel_skylib"],
    load: () => import("./api.ts"),
  },
};
