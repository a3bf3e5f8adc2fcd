import type { ActionIO } from "../../src/exec/runner.ts";
import type { Platform } from "../../src/oci/model.ts";
import { pullImage } from "../../src/oci/pull.ts";
import { Registries } from "../../src/oci/repository.ts";
import { type ImageOutputs, storeImage } from "./stored-image.ts";

export interface PullArgs {
  readonly outputs: ImageOutputs;
  readonly repository: string;
  readonly digest: string;
  readonly platforms: readonly Platform[];
  readonly insecure?: readonly string[];
}

export default async function pull(args: PullArgs, io: ActionIO): Promise<void> {
  const repository = new Registries({ insecure: args.insecure }).repository(args.repository);
  storeImage(io, args.outputs, await pullImage(repository, args.digest, args.platforms));
}
