/** Why git would refuse a branch name, or take it for an option. These are the rules of `git check-ref-format`. */
export function branchProblem(name: string): string | undefined {
  const forbidden = /[\x00-\x20\x7f~^:?*[\\]|\.\.|@\{/.exec(name);
  if (forbidden) return `it contains ${JSON.stringify(forbidden[0])}`;
  if (name === "" || name === "@" || name === "HEAD") return "git keeps that name for itself";
  if (name.startsWith("-")) return 'it starts with "-"';
  if (/^\/|\/$|\/\//.test(name)) return 'it has a leading, trailing or doubled "/"';
  if (/(^|\/)\.|\.lock(\/|$)|\.$/.test(name)) return 'a part of it starts with "." or ends in "." or ".lock"';
  return undefined;
}

/** Why a path cannot be that of a file in a repository, on every system that may check it out. */
export function repositoryPathProblem(path: string): string | undefined {
  const forbidden = /[\x00-\x1f\x7f\\]/.exec(path);
  if (forbidden) return `it contains ${JSON.stringify(forbidden[0])}`;
  if (/^\/|\/$|\/\/|^$/.test(path)) return 'it has a leading, trailing or doubled "/"';
  if (/(^|\/)\.\.?(\/|$)/.test(path)) return 'it has a "." or ".." part';
  if (/(^|\/)(\.git[. ]*|git~1)(\/|$)/i.test(path)) return 'it has a ".git" part';
  return undefined;
}
