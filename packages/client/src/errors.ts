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

/** For an answer that is not the service's own, such as that of a proxy in front of it. */
export function foreignAnswer({ status, statusText }: Response, detail: string): ApiError {
  return new ApiError({ type: "about:blank", title: statusText, status, code: "http_error", detail });
}

export async function refusalOf(response: Response): Promise<ApiError> {
  const { status, statusText } = response;
  const body = (await response.json().catch(() => null)) as Partial<Problem> | null;
  const foreign = foreignAnswer(response, `The service answered ${`${status} ${statusText}`.trim()}.`);
  return typeof body?.detail === "string" ? new ApiError({ ...foreign.problem, ...body, status }) : foreign;
}
