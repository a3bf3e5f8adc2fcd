import { BkError } from "../base/diagnostic.ts";
import { interrupted } from "../base/interrupt.ts";
import { complaintsIn, type Kubectl, kubectlFailure } from "./kubectl.ts";

export interface Forward {
  readonly service: string;
  readonly port: number;
  /** On 127.0.0.1. */
  readonly localPort: number;
}

/** kubectl's port forwards of one test. */
export class Forwarder {
  private readonly closing = new AbortController();
  private readonly running: Promise<unknown>[] = [];

  constructor(
    private readonly kubectl: Kubectl,
    private readonly namespace: string,
    /** Told of a forward that ends by itself after it has started, as when its pod dies. */
    private readonly onLoss: (error: BkError) => void,
  ) {}

  open(service: string, port: number, timeoutMs: number): Promise<Forward> {
    const signal = AbortSignal.any([interrupted, this.closing.signal]);
    const args = [
      "port-forward",
      `--namespace=${this.namespace}`,
      "--address=127.0.0.1",
      `service/${service}`,
      `:${port}`,
    ];
    return new Promise((resolve, reject) => {
      const said = { stdout: "", stderr: "" };
      let fail: (error: BkError) => void = reject;
      const timer = setTimeout(
        () => reject(new BkError(`the forward to ${service}:${port} did not start in time`)),
        timeoutMs,
      );
      const onOutput = (chunk: Buffer, stream: keyof typeof said) => {
        said[stream] += chunk;
        const [, localPort] = /^Forwarding from 127\.0\.0\.1:(\d+) /m.exec(said.stdout) ?? [];
        if (!localPort) return;
        said.stdout = "";
        clearTimeout(timer);
        fail = this.onLoss;
        resolve({ service, port, localPort: Number(localPort) });
      };
      const ended = () => fail(kubectlFailure(`cannot forward ${service}:${port}`, complaintsIn(said.stderr)));
      const run = this.kubectl.run(args, { signal, onOutput }).then(ended, reject);
      this.running.push(run.finally(() => clearTimeout(timer)));
    });
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.all(this.running);
  }
}
