import { execFileSync } from "node:child_process";
import { folder } from "./workspace.ts";

/** A folder that is a git repository, with these files as its first commit. */
export function repository(files) {
  const dir = folder(files);
  const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
  const git = (...args) =>
    execFileSync("git", [...identity, ...args], { cwd: dir.root, env: dir.env, stdio: "pipe" })
      .toString()
      .trim();
  const commit = () => git("add", "-A") + git("commit", "--allow-empty", "-m", "change");
  git("init", "-b", "main");
  commit();
  return { ...dir, git, commit };
}
