export type { LeaderboardFilter } from "@modelbuilder/contracts";
export { Client } from "./client.ts";
export type { ColumnOptions } from "./columns.ts";
export type { Download } from "./download.ts";
export { ApiError, ConnectionError } from "./errors.ts";
export type { ClientOptions, UploadBody } from "./http.ts";
export type { FollowOptions, StartOptions } from "./jobs.ts";
