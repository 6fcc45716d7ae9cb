import { configDefaults, defineConfig } from "vitest/config";

const SPARK = "**/*.spark.test.ts";
const SLOW = "**/*.slow.test.ts";
const SECOND = 1000;

/** Files of one project run one after another, and a project starts when the one before it has ended. */
const inSequence = (groupOrder: number) => ({ fileParallelism: false, sequence: { groupOrder } });

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: "unit",
          include: [
            "{apps,packages}/*/test/**/*.test.ts",
            "scripts/test/*.test.ts",
            "tests/upgrade/*.test.ts",
          ],
          exclude: [...configDefaults.exclude, SPARK, SLOW],
          sequence: { groupOrder: 1 },
          maxWorkers: "100%",
          testTimeout: 30 * SECOND,
          hookTimeout: 120 * SECOND,
        },
      },
      {
        test: {
          name: "spark",
          include: [`{apps,packages,tests}/${SPARK}`],
          ...inSequence(2),
          // One process and one module registry, so that all files share one warm engine.
          isolate: false,
          testTimeout: 180 * SECOND,
          hookTimeout: 180 * SECOND,
        },
      },
      {
        test: {
          name: "service",
          include: ["tests/service/*.test.ts"],
          exclude: [...configDefaults.exclude, SPARK, SLOW],
          globalSetup: "tests/support/shared-service.ts",
          ...inSequence(3),
          testTimeout: 180 * SECOND,
          hookTimeout: 180 * SECOND,
        },
      },
      {
        test: {
          name: "slow",
          include: [`{apps,packages,tests}/${SLOW}`],
          ...inSequence(4),
          testTimeout: 600 * SECOND,
          hookTimeout: 600 * SECOND,
        },
      },
    ],
  },
});
