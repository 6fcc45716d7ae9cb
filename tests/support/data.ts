import { readFileSync } from "node:fs";
import { join } from "node:path";

const folder = process.env.MODELBUILDER_TEST_DATA;
const example = process.env.MODELBUILDER_TEST_EXAMPLE;

export const hasData = Boolean(folder);
export const hasExample = hasData && Boolean(example);

/** A public data file, such as `titanic/train.csv`. */
export const dataFile = (name: string) => join(folder ?? "", name);

/** learningOrchestra's Titanic script: all that follows the "Example" heading of its model builder page. */
export function exampleScript() {
  const page = readFileSync(example ?? "", "utf8");
  const heading = "#### Example\n\n";
  return page.slice(page.indexOf(heading) + heading.length);
}
