import type { FastifyInstance } from "fastify";

/** Bounds the wait of a request while connections keep arriving. */
const MOST_TURNS = 128;

/**
 * Node accepts one connection in each turn of its event loop, and under load a turn takes tens of milliseconds.
 * The last of a hundred clients that arrive together would wait for seconds. So new requests are held while
 * connections arrive, which makes the turns short. The first turn that brings none lets them go.
 */
export function acceptNewcomersFirst(app: FastifyInstance): void {
  let held: (() => void)[] | null = null;
  let hasAccepted = false;
  const endTurn = (turns: number): void => {
    if (hasAccepted && turns < MOST_TURNS) {
      hasAccepted = false;
      setImmediate(endTurn, turns + 1);
      return;
    }
    const released = held ?? [];
    held = null;
    for (const proceed of released) proceed();
  };
  app.server.on("connection", () => {
    hasAccepted = true;
    if (held) return;
    held = [];
    setImmediate(endTurn, 1);
  });
  app.addHook("onRequest", (_request, _reply, proceed) => {
    if (held) held.push(proceed);
    else proceed();
  });
}
