// The script of a worker thread.
import { runners } from "../../rules/runners.ts";
import { serveJobs } from "../exec/worker.ts";

serveJobs(runners);
