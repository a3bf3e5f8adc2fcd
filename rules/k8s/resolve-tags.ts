import path from "node:path";
import { writeAtomically } from "../../src/base/files.ts";
import { sha256 } from "../../src/base/hash.ts";
import type { FileTree, LocatedFile } from "../../src/exec/file-tree.ts";
import type { DeliveryContext } from "../../src/graph/rule.ts";
import { readObjects } from "../../src/manifest/read.ts";
import { pinTags, tagsIn } from "../../src/manifest/tags.ts";
import { writeObjects } from "../../src/manifest/write.ts";
import { lockKey } from "../../src/oci/reference.ts";
import { resolveTags } from "../../src/oci/resolve.ts";
import type { Unit } from "./provider.ts";

/** The files, with the tags in these units' manifests replaced by the digests that registries give now. */
export async function resolveUnits(
  units: readonly Pick<Unit, "file" | "relocatable" | "tags">[],
  { files, workspace }: Pick<DeliveryContext, "files" | "workspace">,
): Promise<FileTree> {
  const manifests = units.map(({ file: { path: file }, tags }) => ({
    file,
    tags,
    objects: readObjects(files.text(file), file),
  }));
  const keys = manifests.flatMap(({ objects, tags }) => tagsIn(objects, tags));
  if (keys.length === 0) return files;

  const { digests, failures } = await resolveTags(keys, workspace.settings.insecure_registries);
  for (const error of failures.values()) {
    throw error.within({ notes: ["resolve_tags asks for it, unless it is listed in unpinned_images"] });
  }
  return files.with(
    manifests.map(({ file, tags, objects }): LocatedFile => {
      for (const object of objects)
        pinTags(object, tags, ({ reference }) => reference && digests.get(lockKey(reference)));
      const content = Buffer.from(writeObjects(objects));
      const digest = sha256(content);
      const location = path.join(workspace.stateFolder, "resolved", digest);
      writeAtomically(location, content);
      return { path: file, location, digest, size: content.length, executable: false };
    }),
  );
}
