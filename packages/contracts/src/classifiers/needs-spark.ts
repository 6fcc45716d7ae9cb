import type { BuildRequest } from "../requests.ts";
import { builtInClassifier } from "./table.ts";

/** Whether a build is sure to ask for Spark, so that the JVM had better start early. */
export function needsSpark(request: BuildRequest): boolean {
  const names = request.classificators_list.map((item) =>
    typeof item === "string" ? item : item.classifier,
  );
  return (
    request.preprocessor_code !== undefined ||
    Boolean(request.steps?.length) ||
    names.some((name) => (builtInClassifier(name)?.learner ?? "spark") === "spark")
  );
}
