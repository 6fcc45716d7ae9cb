import { config } from "zod";

// Otherwise zod tries `eval` as the contracts load, which the content security policy reports.
config({ jitless: true });
