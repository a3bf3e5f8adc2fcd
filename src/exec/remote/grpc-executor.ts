import { status } from "@grpc/grpc-js";
import { limit } from "../../base/limits.ts";
import type { Endpoint } from "./config.ts";
import type { Description } from "./describe.ts";
import { RemoteError } from "./errors.ts";
import { GrpcConnection, StatusError } from "./grpc.ts";
import { GrpcCache } from "./grpc-cache.ts";
import type { ExecuteResponse, Messages, ResultMessage } from "./messages.ts";

export interface Execution {
  readonly result: ResultMessage;
  /** The server had the result already. */
  readonly wasCached: boolean;
}

/** The longest that Node's timers wait. */
const LONGEST_WAIT_MS = 2 ** 31 - 1;

const lostTrack = () => new StatusError({ code: status.ABORTED, message: "it lost track of an action" });

function executionOf({ error, response }: Messages["Operation"]): Execution {
  const { result, cachedResult = false, message, ...rest }: Partial<ExecuteResponse> = response?.value ?? {};
  const failure = error?.code ? error : rest.status;
  if (failure?.code) {
    const words = [failure.message, message].filter(Boolean).join(": ");
    // An action that has run out of time would only do so again.
    if (failure.code === status.DEADLINE_EXCEEDED)
      throw new RemoteError("refused", `an action ran out of time: ${words}`);
    throw new StatusError({ code: failure.code, message: words }, "refused");
  }
  if (!result) throw new RemoteError("wrong", "it ended an action with no result");
  return { result, wasCached: cachedResult };
}

/** The API's execution service. */
export class GrpcExecutor {
  readonly storage: GrpcCache;
  private readonly server: GrpcConnection;

  constructor({ service, storage }: { service: Endpoint; storage: Endpoint }) {
    this.storage = new GrpcCache(storage);
    this.server = new GrpcConnection(service);
  }

  async execute(description: Description, skipCacheLookup: boolean): Promise<Execution> {
    try {
      return await this.submit(description, skipCacheLookup);
    } catch (error) {
      // This is how a server says that an input has been evicted since it was sent.
      if (!(error instanceof StatusError && error.code === status.FAILED_PRECONDITION)) throw error;
      this.storage.forgetUploads();
      return this.submit(description, skipCacheLookup);
    }
  }

  close(): void {
    this.storage.close();
    this.server.close();
  }

  private async submit({ digest, messages, inputs }: Description, skipCacheLookup: boolean): Promise<Execution> {
    await this.storage.upload([...messages, ...inputs]);
    const request = { instanceName: this.server.endpoint.instanceName, actionDigest: digest, skipCacheLookup };
    const { timeoutMs } = this.server.endpoint;
    // A server need say nothing while an action waits in its queue, or runs.
    const silenceMs = Math.min(limit("ACTION_SECONDS") * 1000 + timeoutMs, LONGEST_WAIT_MS);
    const deadline = Date.now() + silenceMs;
    // Once the action is under way, a dropped connection leads back to it and does not start it again.
    let name = "";

    const follow = async (): Promise<Execution> => {
      const started = Date.now();
      const updates = name
        ? this.server.receive("WaitExecution", { name }, silenceMs)
        : this.server.receive("Execute", request, silenceMs);
      try {
        for await (const operation of updates) {
          name = operation.done ? "" : operation.name;
          if (operation.done) return executionOf(operation);
        }
        throw lostTrack();
      } catch (error) {
        if (!name || !(error instanceof StatusError)) throw error;
        // Proxies cut streams that are long quiet, which uses up no retry.
        if (error.isPassing && Date.now() - started > timeoutMs && Date.now() < deadline) return follow();
        if (error.trouble !== "missing") throw error;
        name = "";
        throw lostTrack();
      }
    };
    return this.server.retrying(follow);
  }
}
