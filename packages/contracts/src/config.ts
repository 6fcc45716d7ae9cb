import { z } from "zod";
import { UserError } from "./errors.ts";

const MIB = 1024 ** 2;
const GIB = 1024 ** 3;
const number = z.coerce.number("must be a number");
const count = number.int().positive();
const seconds = number.positive();
/** Node fires a timer of over 24.8 days at once, so what is meant as "no limit" is cut to 24. */
const forTimer = (value: number): number => Math.min(value, 24 * 86_400);
const list = z
  .string()
  .default("")
  .transform((text) => text.split(",").flatMap((item) => item.trim() || []));

/** A comma also joins a package's extras and the bounds of its version, as in `name[a,b]>=1,<2`. */
const requirements = z
  .string()
  .default("")
  .transform((text) => text.split(/,(?!\s*[<>=!~]|[^[]*\])/).flatMap((item) => item.trim() || []))
  .pipe(
    z.array(
      z
        .string()
        .regex(
          /^(\/|[a-z0-9][\w.-]*\s*($|[[<>=!~@;]))/i,
          "each entry must be a package, such as seaborn==0.13.2, or a wheel's absolute path",
        ),
    ),
  );

export const ROLES = ["read", "write", "admin"] as const;
export type Role = (typeof ROLES)[number];

const apiKeys = list.pipe(
  z.array(
    z
      .string()
      .regex(/^(read|write|admin):.+$/, "each entry must be role:key, with the role read, write or admin")
      .transform((entry) => {
        const colon = entry.indexOf(":");
        return { role: entry.slice(0, colon) as Role, key: entry.slice(colon + 1) };
      }),
  ),
);

export const isClusterMaster = (master: string): boolean => !/^local(\[.*\])?$/.test(master);

const configSchema = z
  .object({
    MODELBUILDER_HOME: z.string().optional(),
    MODELBUILDER_CACHE: z.string().optional(),
    MODELBUILDER_PYTHON: z.string().optional(),
    MODELBUILDER_URL: z.url().optional(),
    MODELBUILDER_API_KEY: z.string().optional(),
    LOG_LEVEL: z.enum(["silent", "error", "warn", "info", "debug"]).default("info"),

    HOST: z.string().default("127.0.0.1"),
    PORT: number.int().min(0).max(65_535).default(5002),
    API_KEYS: apiKeys,
    TRUST_PROXY: list,
    LEGACY_API: z.stringbool().default(false),
    IMPORT_ALLOWED_HOSTS: list,

    MONGO_URL: z
      .string()
      .regex(/^mongodb(\+srv)?:\/\//, "must start with mongodb:// or mongodb+srv://")
      .optional(),
    REDIS_URL: z
      .string()
      .regex(/^(rediss?|unix):\/\//, "must start with redis://, rediss:// or unix://")
      .optional(),
    QUEUE_PREFIX: z
      .string()
      .regex(/^[\w{}-]+$/)
      .default("bull"),

    SPARK_MASTER: z.string().optional(),
    SPARK_SHARED_DIR: z.string().optional(),
    SPARK_CONF: z.string().optional(),
    ENGINE_SANDBOX: z.enum(["auto", "required", "off"]).default("auto"),
    ENGINE_HEAP_MB: count.optional(),
    ENGINE_TASK_MEMORY_MB: count.optional(),
    ENGINE_KEEP_WARM: z.stringbool().default(true),
    ENGINE_PACKAGES: requirements,
    ENGINE_WARM_UP: z.stringbool().default(true),

    WORKER_CONCURRENCY: count.optional(),
    CACHE_MAX_BYTES: count.default(10 * GIB),
    MAX_ATTEMPTS: count.default(3),
    JOB_TIMEOUT_SECONDS: seconds.default(6 * 3600),
    SHUTDOWN_GRACE_SECONDS: number.min(0).default(20).transform(forTimer),
    RETENTION_DAYS: number.positive().default(30),

    MAX_QUEUED_JOBS: count.default(10_000),
    MAX_UPLOAD_BYTES: count.default(2 * GIB),
    MAX_UNPACKED_BYTES: count.default(16 * GIB),
    MAX_XLSX_UNPACKED_BYTES: count.default(512 * MIB),
    MAX_COLUMNS: count.default(10_000),
    MAX_JSON_DEPTH: count.default(64),
    MAX_SCRIPT_BYTES: count.default(MIB),
    IMPORT_TIMEOUT_SECONDS: seconds.default(1800).transform(forTimer),
    SQL_TIMEOUT_SECONDS: seconds.default(30).transform(forTimer),
    SQL_MEMORY_MB: count.default(1024),
  })
  .refine(
    (config) => !config.SPARK_MASTER || !isClusterMaster(config.SPARK_MASTER) || config.SPARK_SHARED_DIR,
    { path: ["SPARK_SHARED_DIR"], message: "a Spark cluster needs a folder that its executors see too" },
  );

export type Config = z.infer<typeof configSchema>;

/** Reads the settings. An empty value counts as unset, and no message repeats a value, as it may be secret. */
export function loadConfig(env: Record<string, string | undefined>): Config {
  const parsed = configSchema.safeParse(Object.fromEntries(Object.entries(env).filter(([, value]) => value)));
  if (parsed.success) return parsed.data;
  const causes = parsed.error.issues.map((issue) => `${String(issue.path[0])}: ${issue.message}`);
  throw new UserError("invalid_setting", causes.join("; "));
}
