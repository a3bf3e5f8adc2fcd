// Bundles bk into dist/. Every dynamic import becomes a chunk of its own, so a command loads only what it needs.
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = path.dirname(path.dirname(fileURLToPath(import.meta.url)));
const dist = path.join(root, "dist");
const started = new Date();

const entryPoints = {
  bk: "src/cli/main.ts",
  index: "src/index.ts",
  jsonnet: "src/jsonnet/index.ts",
  "jsonnet-worker": "src/jsonnet/deep-worker.ts",
  "remote-runner": "src/session/remote-runner.ts",
  worker: "src/session/worker.ts",
};

/** Identifies this bk by its sources and pinned dependencies. It is part of every action's key. */
function buildId() {
  const hash = createHash("sha256");
  const sources = ["src", "rules"].flatMap((folder) =>
    fs.readdirSync(path.join(root, folder), { recursive: true }).map((name) => path.posix.join(folder, name)),
  );
  for (const name of [...sources.sort(), "package-lock.json"]) {
    const file = path.join(root, name);
    if (fs.statSync(file).isFile()) hash.update(`${name}\0`).update(fs.readFileSync(file)).update("\0");
  }
  return hash.digest("hex").slice(0, 16);
}

/** Imports as text: a file as it is with `?raw`, or bundled for a browser with `?script`. */
const rawText = {
  name: "raw-text",
  setup(bundler) {
    bundler.onLoad({ filter: /./ }, async ({ path: file, suffix }) => {
      if (suffix === "?raw") return { contents: fs.readFileSync(file), loader: "text" };
      if (suffix !== "?script") return undefined;
      const page = await build({ entryPoints: [file], bundle: true, minify: true, write: false });
      return { contents: page.outputFiles[0].contents, loader: "text" };
    });
  },
};

const { version } = JSON.parse(fs.readFileSync(path.join(root, "package.json"), "utf8"));
const define = { BK_VERSION: JSON.stringify(version), BK_BUILD_ID: JSON.stringify(buildId()) };

function bundle(entries, ...plugins) {
  return build({
    absWorkingDir: root,
    entryPoints: entries,
    outdir: dist,
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    mainFields: ["module", "main"],
    target: "node20",
    write: false,
    metafile: true,
    logLevel: "warning",
    plugins: [rawText, ...plugins],
    define,
  }).catch(() => process.exit(1));
}

/**
 * Node spends a millisecond on each module, and what every build needs would be thirty of them. Files that the same
 * entry points reach share a chunk, so here everything else imports all of those files.
 */
function inOneChunk(file, { inputs }) {
  const core = new Set([file]);
  for (const name of core) {
    for (const { kind, external, path: needed } of inputs[name].imports)
      if (kind === "import-statement" && !external) core.add(needed);
  }
  const importCore = `\nimport ${JSON.stringify(path.join(root, file))};`;
  return {
    name: "one-chunk",
    setup(bundler) {
      bundler.onLoad({ filter: /\.ts$/ }, ({ path: source }) =>
        core.has(path.relative(root, source))
          ? undefined
          : { contents: fs.readFileSync(source, "utf8") + importCore, loader: "ts" },
      );
    },
  };
}

/** Importing one of these as an ES module loads all that it would load lazily: streams, Web Crypto and more. */
const lazyBuiltIns = {
  name: "lazy-built-ins",
  setup(bundler) {
    bundler.onResolve({ filter: /^node:(fs|crypto|buffer)$/ }, ({ path: name, kind }) =>
      kind === "import-statement" ? { path: name, namespace: "required" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "required" }, ({ path: name }) => ({
      contents: `module.exports = require("${name}");`,
    }));
  },
};

const { bk, ...others } = entryPoints;
const parts = await bundle(others);
const command = await bundle({ bk }, lazyBuiltIns, inOneChunk("src/session/session.ts", parts.metafile));
const outputFiles = [...parts.outputFiles, ...command.outputFiles];

// Bundled CommonJS packages call require() for Node's own modules, through a helper that one chunk defines.
const REQUIRE = 'import { createRequire as $require } from "node:module"; const require = $require(import.meta.url);\n';
const contentOf = ({ text }) => (text.includes("Dynamic require of") ? REQUIRE + text : text);

// Chunks go first and each file by rename, so a bk that starts meanwhile finds a whole program.
const isEntry = (file) => path.basename(file.path, ".js") in entryPoints;
fs.mkdirSync(dist, { recursive: true });
for (const file of outputFiles.toSorted((a, b) => isEntry(a) - isEntry(b))) {
  const temporary = `${file.path}.${process.pid}.tmp`;
  fs.writeFileSync(temporary, contentOf(file), { mode: isEntry(file) ? 0o755 : 0o644 });
  fs.renameSync(temporary, file.path);
}
const current = new Set(outputFiles.map((file) => path.basename(file.path)));
for (const name of fs.readdirSync(dist)) {
  if (name.endsWith(".js") && !current.has(name)) fs.rmSync(path.join(dist, name), { force: true });
}

// Dated from the start, so that an edit made while bundling counts as newer.
fs.writeFileSync(path.join(dist, ".stamp"), "");
fs.utimesSync(path.join(dist, ".stamp"), started, started);
