export { preprocessWithScript } from "./build.ts";
export { featurizeWithScript } from "./featurize.ts";
