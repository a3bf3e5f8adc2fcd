// The script that bk sends to a remote worker with each action.
import { runners } from "../../rules/runners.ts";
import { writeReport } from "../exec/remote/parcel.ts";
import { serveOrder } from "../exec/remote/serve.ts";

const report = await serveOrder(runners, new URL("./worker.js", import.meta.url), process.argv.slice(2));
process.stdout.write(writeReport(report));
process.exitCode = report.error || report.withheld ? 1 : 0;
