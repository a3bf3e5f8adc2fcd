import path from "node:path";
import { statIfPresent } from "./stat-cache.ts";

export function isProgram(file: string): boolean {
  const stats = statIfPresent(file);
  return Boolean(stats?.isFile() && stats.mode & 0o111);
}

export function findOnPath(name: string, searchPath = process.env.PATH ?? ""): string | undefined {
  const folders = searchPath.split(path.delimiter).filter(Boolean);
  return folders.map((folder) => path.resolve(folder, name)).find(isProgram);
}
