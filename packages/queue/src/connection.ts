import { Redis, type RedisOptions } from "ioredis";

/** What the queue needs of a logger. */
export interface Log {
  warn(fields: object, message: string): void;
}

/** BullMQ's own backoff reaches 20 s, which would keep work waiting long after Redis is back. */
const retryStrategy = (tries: number): number => Math.min(tries * 100, 1000);

export function connect(url: string, options: RedisOptions, onError: (error: Error) => void): Redis {
  const settings = { retryStrategy, ...options };
  const redis = url.startsWith("unix://")
    ? new Redis({ ...settings, path: decodeURIComponent(url.slice("unix://".length)) })
    : new Redis(url, settings);
  return redis.on("error", onError);
}

/** Logs each kind of error once in a while, and only its message: a failed AUTH carries the password in its fields. */
export function errorReporter(log: Log): (error: Error) => void {
  let last = { message: "", at: 0 };
  return ({ message }) => {
    if (message === last.message && Date.now() - last.at < 30_000) return;
    last = { message, at: Date.now() };
    log.warn({ cause: message }, "Redis error");
  };
}
