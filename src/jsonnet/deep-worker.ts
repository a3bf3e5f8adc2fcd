// The script of the thread on which `bk jsonnet` tries again when the main thread's stack was too small.
import { parentPort, workerData } from "node:worker_threads";
import { respond } from "./standalone.ts";

parentPort!.postMessage(respond(workerData));
