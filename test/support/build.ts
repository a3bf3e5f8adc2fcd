import fs from "node:fs";
import path from "node:path";

/** Builds, and gives how many actions ran. */
export async function executed(ws, args = "//...", options = {}) {
  return JSON.parse(await ws.ok(`build --json ${args}`, options)).actions.executed;
}

/** Every file and folder under a folder, with its mode and content. */
export function snapshot(folder) {
  const names = fs.existsSync(folder) ? fs.readdirSync(folder, { recursive: true }).sort() : [];
  return Object.fromEntries(
    names.map((name) => {
      const stats = fs.lstatSync(path.join(folder, name));
      return [
        name,
        `${(stats.mode & 0o777).toString(8)} ${stats.isFile() ? fs.readFileSync(path.join(folder, name), "latin1") : "folder"}`,
      ];
    }),
  );
}
