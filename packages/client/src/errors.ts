import type { Problem } from "@modelbuilder/contracts";

/** The service refused a request. The message is the problem's `detail`. */
export class ApiError extends Error {
  override readonly name = "ApiError";
  readonly problem: Problem;
  readonly status: number;
  readonly code: string;

  constructor(problem: Problem) {
    super(problem.detail);
    this.problem = problem;
    this.status = problem.status;
    this.code = problem.code;
  }
}

/** The service did not answer, or its answer broke off. */
export class ConnectionError extends Error {
  override readonly name = "ConnectionError";

  constructor(url: string, cause: unknown) {
    super(`The service at ${url} cannot be reached. Check that it is running.`, { cause });
  }
}

/** Whether the same request may succeed later. */
export function isTransient(error: unknown): boolean {
  return error instanceof ConnectionError || (error instanceof ApiError && error.status >= 500);
}

export async function refusalOf(response: Response): Promise<ApiError> {
  const body = (await response.json().catch(() => null)) as Partial<Problem> | null;
  // A proxy in front of the service answers in a form of its own.
  const fallback = {
    type: "about:blank",
    title: response.statusText,
    code: "http_error",
    detail: `The service answered ${`${response.status} ${response.statusText}`.trim()}.`,
  };
  const problem = typeof body?.detail === "string" ? body : {};
  return new ApiError({ ...fallback, ...problem, status: response.status });
}
