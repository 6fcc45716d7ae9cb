import { describe, expect, test } from "vitest";
import { hasData } from "../../../../tests/support/data.ts";
import { build, publicTable } from "./support.ts";

describe.skipIf(!hasData)("public tables", () => {
  test("Adult's test labels are unknown, and every row is kept", async () => {
    const [training, table] = [await publicTable("adult/adult.data"), await publicTable("adult/adult.test")];
    const built = await build(training, { label: "column_15" }, { test: table, layouts: ["binned"] });
    expect(built.features).toMatchObject({ classes: ["<=50K", ">50K"], test_labelled: false });
    expect(built.layout("binned").testing?.rows).toBe(16_281);
    expect(built.warning("unknown_test_labels")?.count).toBe(16_281);
    expect(built.codes).not.toContain("label_leak");
    expect(built.codes).not.toContain("train_test_skew");
  });

  test.each([
    ["hr/HR_comma_sep.csv", "left", ["duplicate_rows"]],
    ["titanic/train.csv", "Survived", ["columns_ignored"]],
    ["iris/iris.csv", "column_5", []],
  ])("%s has no leak", async (file, label, codes) => {
    const built = await build(await publicTable(file), { label });
    expect(built.codes).toEqual(expect.arrayContaining(codes));
    expect(built.codes).not.toContain("label_leak");
  });
});
