import os from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  define: { BK_VERSION: '"0.0.0-test"', BK_BUILD_ID: '"test"' },
  test: {
    globalSetup: "test/support/setup.ts",
    // The default leaves a core idle, and most tests spend their time waiting for a process.
    maxWorkers: os.availableParallelism() + 1,
    // Generous on purpose: a timeout is there to end a hang, never to measure speed.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    projects: [
      { extends: true, test: { name: "offline", include: ["test/**/*.test.ts"], exclude: ["test/e2e/**"] } },
      { extends: true, test: { name: "e2e", include: ["test/e2e/**/*.test.ts"] } },
    ],
  },
});
