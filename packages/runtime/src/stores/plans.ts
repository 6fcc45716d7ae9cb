import { connect } from "node:net";
import { isListening } from "../sockets.ts";
import type { ServerPlan } from "./server.ts";

interface Place {
  program: string;
  data: string;
  socket: string;
  logFile: string;
}

export function mongoPlan({ program, data, socket, logFile }: Place): ServerPlan {
  return {
    title: "MongoDB",
    socket,
    logFile,
    command: [
      program,
      ...["--dbpath", data, "--bind_ip", socket, "--nounixsocket", "--quiet"],
      ...["--networkMessageCompressors", "disabled"],
      // Its default is half of the machine's memory, which Spark needs more.
      ...["--wiredTigerCacheSizeGB", "0.5"],
      ...["--setParameter", "diagnosticDataCollectionEnabled=false"],
      // Every large insert would count as slow, and be logged with its values.
      ...["--slowms", "10000"],
    ],
    isReady: () => isListening(socket),
    busy: /DBPathInUse/,
  };
}

/** Redis listens while it still loads its data, and answers LOADING until it is done. */
function answersPing(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => socket.write("PING\r\n"));
    socket.on("data", (reply) => {
      resolve(reply.toString().startsWith("+PONG"));
      socket.destroy();
    });
    socket.on("error", () => resolve(false)).on("close", () => resolve(false));
  });
}

export function redisPlan({ program, data, socket, logFile }: Place): ServerPlan {
  return {
    title: "Redis",
    socket,
    logFile,
    command: [
      program,
      ...["--port", "0", "--unixsocket", socket, "--unixsocketperm", "700", "--dir", data],
      ...["--appendonly", "yes", "--save", "", "--maxmemory-policy", "noeviction"],
    ],
    isReady: () => answersPing(socket),
  };
}
