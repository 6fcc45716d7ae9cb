import { describe, test } from "vitest";
import { expectToHandle, HARD_TABLES } from "./hard-tables.ts";
import { BUILT_IN } from "./support.ts";

describe.each(HARD_TABLES)("$name", (hard) => {
  test.each(BUILT_IN.filter((id) => !hard.hardFor.includes(id)))("%s", (id) => expectToHandle(hard, id));
});
