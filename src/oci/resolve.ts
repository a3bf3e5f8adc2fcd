import pLimit from "p-limit";
import { BkError } from "../base/diagnostic.ts";
import { parseReference } from "./reference.ts";
import { Registries } from "./repository.ts";

const PARALLELISM = 8;

export interface Resolution {
  readonly digests: ReadonlyMap<string, string>;
  readonly failures: ReadonlyMap<string, BkError>;
}

/** Asks what each `lockKey` stands for now. For several platforms, that is the digest of their index. */
export async function resolveTags(keys: Iterable<string>, insecure?: readonly string[]): Promise<Resolution> {
  const registries = new Registries({ insecure });
  const [digests, failures] = [new Map<string, string>(), new Map<string, BkError>()];
  await pLimit(PARALLELISM).map(new Set(keys), async (key) => {
    try {
      digests.set(key, await registries.repository(key).resolve(parseReference(key).tag!));
    } catch (error) {
      if (!(error instanceof BkError)) throw error;
      failures.set(key, error);
    }
  });
  return { digests, failures };
}
