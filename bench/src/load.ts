import { Agent, request } from "node:http";
import { text } from "node:stream/consumers";
import { timed } from "./measure.ts";

export type Send = (method: string, path: string, body?: object) => Promise<string>;

/**
 * Keeps `clients` connections busy with `turn` for a while, and gives the turns made each second. It goes
 * without fetch, whose own cost would hide the differences between the service's routes.
 */
export async function underLoad(
  url: string,
  { clients, seconds }: { clients: number; seconds: number },
  turn: (send: Send) => Promise<unknown>,
): Promise<number> {
  const agent = new Agent({ keepAlive: true });
  const send: Send = (method, path, body) =>
    new Promise((resolve, reject) => {
      const headers = body ? { "content-type": "application/json" } : {};
      request(url + path, { method, agent, headers }, (response) => {
        const isOk = (response.statusCode ?? 500) < 300;
        const refuse = (answer: string): void => reject(new Error(`${method} ${path}: ${answer}`));
        text(response).then(isOk ? resolve : refuse, reject);
      })
        .on("error", reject)
        .end(body && JSON.stringify(body));
    });
  const deadline = performance.now() + seconds * 1000;
  let turns = 0;
  const client = async (): Promise<void> => {
    for (; performance.now() < deadline; turns++) await turn(send);
  };
  try {
    const elapsed = await timed(() => Promise.all(Array.from({ length: clients }, client)));
    return turns / elapsed.seconds;
  } finally {
    agent.destroy();
  }
}
