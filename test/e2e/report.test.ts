import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { findOnPath } from "../../src/base/programs.ts";
import { repository } from "../support/git-workspace.ts";

const HOSTILE = "</script><img src=x onerror=document.title=1>";

const app = (replicas) => `local replicas = ${replicas};
[
  { apiVersion: 'apps/v1', kind: 'Deployment', metadata: { name: 'web', annotations: { note: '${HOSTILE}' } },
    spec: { replicas: replicas, containers: [{ image: 'nginx:1' }] } },
  { apiVersion: 'v1', kind: 'Secret', metadata: { name: 's' }, stringData: { key: 'hunter2' } },
]`;

test("the report works in a browser, with users' text as text and no Secret's value", async () => {
  const repo = repository({
    "WORKSPACE.json": '{"name": "shop"}',
    "app.jsonnet": app(1),
    BUILD: `jsonnet_to_json(name = "json", src = "app.jsonnet", outs = ["a.json"])
k8s_object(name = "<b>web", template = ":json", deploy_branch = "prod", cluster = "main")`,
  });
  repo.write({ "app.jsonnet": app(3) });
  expect(await repo.ok("report --diff HEAD")).toBe("bk-bin/report.html\n");
  expect(repo.read("bk-bin/report.html")).not.toContain("hunter2");

  const executablePath = findOnPath("chromium") ?? findOnPath("google-chrome");
  expect(executablePath, "this test needs chromium on PATH").toBeDefined();
  const browser = await chromium.launch({
    executablePath,
    args: ["--disable-background-networking", "--disable-component-update"],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ offline: true });
  const problems = [];
  page.on("pageerror", (error) => problems.push(error));
  page.on("console", (message) => problems.push(message.text()));
  await page.goto(pathToFileURL(repo.path("bk-bin/report.html")).href);

  expect(await page.innerText("main")).toMatch(/Changes since HEAD.*spec.replicas: 1 -> 3/s);
  await page.click("text=Deploy branches");
  await page.click("main td a");
  await page.click("button:has-text('replicas: 3')");
  expect(await page.innerText("h1")).toBe("//:<b>web");
  expect(await page.innerText(".origins")).toMatch(/app.jsonnet:4:13.*app.jsonnet:1:18.*local replicas = 3;/s);
  expect(await page.innerText("main")).toContain(HOSTILE);
  await page.fill("input", "nginx secret/s");
  expect(await page.innerText(".count")).toBe("1 of 2 targets");
  await page.click(".graph a:has-text('//:json')");
  await page.waitForSelector("h1:has-text('//:json')");
  expect([await page.title(), await page.locator("img").count(), problems]).toEqual(["shop: bk report", 0, []]);
});
