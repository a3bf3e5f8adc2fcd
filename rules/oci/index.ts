import type { RuleSet } from "../../src/graph/rule.ts";
import { containerImage, containerLayer, containerPull, containerPush } from "./container.ts";
import { ociImage, ociImageIndex } from "./image.ts";
import { ociImport } from "./import.ts";
import { ociLoad } from "./load.ts";
import { pkgTar } from "./pkg-tar.ts";
import { ociPull } from "./pull.ts";
import { ociPush } from "./push.ts";

const ociTarball = { ...ociLoad, name: "oci_tarball", doc: "The earlier name of oci_load." };

export const oci: RuleSet = {
  callables: [
    pkgTar,
    ociImage,
    ociImageIndex,
    ociPull,
    ociImport,
    ociPush,
    ociLoad,
    ociTarball,
    containerLayer,
    containerImage,
    containerPull,
    containerPush,
  ],
  homes: ["rules_oci", "contrib_rules_oci", "rules_pkg", "io_bazel_rules_docker", "rules_docker"],
  load: ({ repository, path }) =>
    repository === "bazel_tools" && path === "tools/build_defs/pkg" ? { pkg_tar: pkgTar } : undefined,
};
