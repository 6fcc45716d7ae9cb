import type { Config } from "@modelbuilder/contracts";

const MIB = 1024 ** 2;

export interface Sizing {
  cores: number;
  heapMb: number;
  taskMemoryMb: number;
  /** Resident memory past which the JVM counts as bloated. */
  jvmLimitMb: number;
}

const clamp = (value: number, min: number, max: number): number =>
  Math.round(Math.min(max, Math.max(min, value)));

/** What the heap and the tasks leave is for the JVM's own needs, the worker, DuckDB and embedded stores. */
export function sizeEngine(
  config: Pick<Config, "ENGINE_HEAP_MB" | "ENGINE_TASK_MEMORY_MB">,
  machine: { cores: number; memoryBytes: number },
): Sizing {
  const memoryMb = machine.memoryBytes / MIB;
  const heapMb = config.ENGINE_HEAP_MB ?? clamp(memoryMb * 0.4, 640, 30 * 1024);
  return {
    cores: machine.cores,
    heapMb,
    taskMemoryMb: config.ENGINE_TASK_MEMORY_MB ?? clamp(memoryMb * 0.3, 512, Number.POSITIVE_INFINITY),
    jvmLimitMb: Math.round(heapMb * 1.25) + 1024,
  };
}
