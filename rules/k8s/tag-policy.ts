import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import type { RuleContext } from "../../src/graph/rule.ts";
import { LOCK_FILE } from "../../src/oci/lock-file.ts";
import type { imageAttributes } from "./images.ts";
import type { LockStep } from "./lock-step.ts";

export const tagAttributes = {
  require_digests: attr.bool(`Fail the build if a container image has no digest, from images or from ${LOCK_FILE}.`),
  resolve_tags: attr.bool(`Ask registries for other images' digests each time it is delivered, not ${LOCK_FILE}.`),
  unpinned_images: attr.stringList("Images, or whole repositories, that neither of those nor the lock file touches."),
};

type Context = RuleContext<typeof tagAttributes & typeof imageAttributes>;

/** The define under which `bk lock` builds, to see every tag as it was written. */
export const WITHOUT_LOCK = "bk.without_lock";

export interface UnitTags extends LockStep {
  readonly resolvesWhenRun: boolean;
}

export function unitTagsOf({ attrs }: Context): UnitTags {
  return {
    except: attrs.unpinned_images,
    keepTags: attrs.keep_image_tags,
    isRequired: attrs.require_digests,
    resolvesWhenRun: attrs.resolve_tags,
  };
}

/** No step, if there is neither a lock file to apply nor a demand to check. */
export function planLockStep(ctx: Context): { step?: LockStep; inputs: Artifact[] } {
  const { resolvesWhenRun, ...step } = unitTagsOf(ctx);
  if (step.isRequired && resolvesWhenRun) {
    throw ctx.error('"require_digests" wants digests when building, and "resolve_tags" leaves them until later', {
      attribute: "resolve_tags",
      fix: "keep one",
    });
  }
  if (resolvesWhenRun || ctx.define(WITHOUT_LOCK) !== undefined) return { inputs: [] };
  const inputs = ctx.readSource(LOCK_FILE) ? [{ path: LOCK_FILE }] : [];
  return { step: step.isRequired || inputs.length > 0 ? step : undefined, inputs };
}
