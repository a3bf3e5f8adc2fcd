import fs from "node:fs";
import path from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { checkout, folder } from "./support/workspace.ts";

const read = (name) => fs.readFileSync(path.join(checkout, name), "utf8");

test("the tutorial's commands run, and print what it shows", async () => {
  const dir = folder();
  fs.mkdirSync(`${dir.home}/bin`);
  fs.symlinkSync(path.join(checkout, "bk"), `${dir.home}/bin/bk`);
  fs.writeFileSync(`${dir.home}/.gitconfig`, "[user]\nname = Test\nemail = test@example.com\n");
  const options = { cwd: dir.root, env: { ...dir.env, PATH: `${dir.home}/bin:${dir.env.PATH}` }, extendEnv: false };
  const blocks = [...read("docs/tutorial.md").matchAll(/^```(sh|text)\n(.*?)^```$/gms)];
  expect(blocks.length).toBeGreaterThan(10);
  let output = "";
  for (const [, kind, text] of blocks) {
    if (kind === "sh") output = (await execa("sh", ["-ec", text], options)).stdout;
    else for (const line of text.trimEnd().split("\n")) expect(output).toContain(line);
  }
});

test.each(["commands", "rules", "settings"])("docs/reference/%s.md is what npm run docs writes", async (page) => {
  expect(read(`docs/reference/${page}.md`)).toBe(await folder().ok(`help --markdown ${page}`));
});

test("every link between pages leads somewhere", () => {
  const pages = [
    "README.md",
    "CONTRIBUTING.md",
    ...fs.readdirSync(`${checkout}/docs`, { recursive: true }).map((name) => `docs/${name}`),
  ];
  const links = pages
    .filter((name) => name.endsWith(".md"))
    .flatMap((page) =>
      Array.from(read(page).matchAll(/\]\((?!\w+:|#)([^)#]+)/g), ([, target]) => path.join(path.dirname(page), target)),
    );
  expect(links.length).toBeGreaterThan(20);
  expect(links.filter((target) => !fs.existsSync(path.join(checkout, target)))).toEqual([]);
});
