import { Client } from "@modelbuilder/client";
import { inject } from "vitest";

export const service = inject("service");
export const client = new Client({ url: service.url });
