import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { loadConfig, QUEUE_NAMES } from "@modelbuilder/contracts";
import { productPath } from "@modelbuilder/runtime";
import { beforeAll, describe, expect, test } from "vitest";
import { createProgram } from "../../apps/cli/src/program.ts";
import { pythonTools } from "../support/python-tools.ts";

let tool: (program: string) => string;
beforeAll(async () => {
  tool = await pythonTools("tests/infra/validators.txt");
});

function run(program: string, ...args: string[]) {
  const { status, stdout, stderr } = spawnSync(tool(program), args, {
    cwd: productPath("infra"),
    encoding: "utf8",
  });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

const TO_JSON = "import json, sys, yaml; print(json.dumps(list(yaml.safe_load_all(open(sys.argv[1])))))";
const documents = (path: string) => JSON.parse(run("python", "-c", TO_JSON, path));

/** Parses as the command would, without running it. */
function expectCommand([name, ...args]: string[]) {
  const command = createProgram().commands.find((known) => known.name() === name);
  expect(command?.parseOptions(args)).toEqual({ operands: [], unknown: [] });
}

function expectSettings(names: string[]) {
  const known = loadConfig({
    MONGO_URL: "mongodb://mongodb",
    REDIS_URL: "redis://redis",
    SPARK_MASTER: "spark://master",
    SPARK_SHARED_DIR: "/shared",
  });
  expect(Object.keys(known)).toEqual(expect.arrayContaining(names));
}

test("the Dockerfile passes hadolint, and no stage that runs ends as root", () => {
  run("hadolint", "--failure-threshold", "warning", "Dockerfile");
  const stages = readFileSync(productPath("infra/Dockerfile"), "utf8").split(/^FROM /m);
  const lastUsers = stages.flatMap((stage) => stage.match(/^USER .*/gm)?.at(-1) ?? []);
  expect(lastUsers).toEqual(["USER 1000:1000", "USER 1000:1000"]);
});

describe("the compose file", () => {
  test("fits the Compose specification", () => {
    run("check-jsonschema", "--builtin-schema", "vendor.compose-spec", "compose.yaml");
  });

  test("uses real commands and settings, lets workers scale, and keeps Spark behind a profile", () => {
    const [{ services }] = documents("compose.yaml");
    for (const service of [services.gateway, services.worker]) {
      expectCommand(service.command);
      expectSettings(Object.keys(service.environment));
    }
    expect(services.worker).not.toHaveProperty("ports");
    expect(services.worker).not.toHaveProperty("container_name");
    expect(Object.keys(services).filter((name) => services[name].profiles)).toEqual([
      "spark-master",
      "spark-worker",
    ]);
  });
});

describe("the Kubernetes manifests", () => {
  test("fit the Kubernetes schemas", () => {
    const output = run(
      "kubernetes-validate",
      "--strict",
      "kubernetes/gateway.yaml",
      "kubernetes/worker.yaml",
    );
    expect(output.match(/passed for resource/g)).toHaveLength(4);
  });

  test.each(["gateway", "worker"])("give the %s probes, limits and time to drain", (role) => {
    expect(documents("kubernetes/kustomization.yaml")[0].resources).toContain(`${role}.yaml`);
    const pod = documents(`kubernetes/${role}.yaml`)[0].spec.template.spec;
    const [container] = pod.containers;
    expectCommand(container.args);
    expectSettings(container.env.map(({ name }: { name: string }) => name));
    expect(Object.keys(container)).toEqual(expect.arrayContaining(["startupProbe", "livenessProbe"]));
    expect(Object.keys(container.resources.limits)).toEqual(expect.arrayContaining(["cpu", "memory"]));
    expect(pod.terminationGracePeriodSeconds).toBeGreaterThan(loadConfig({}).SHUTDOWN_GRACE_SECONDS + 10);
  });

  test("scale the workers on every queue, and never to zero", () => {
    const [authentication, { spec }] = documents("kubernetes/autoscaling.yaml");
    expect(spec.scaleTargetRef.name).toBe(documents("kubernetes/worker.yaml")[0].metadata.name);
    expect(spec.minReplicaCount).toBeGreaterThan(0);
    const lists = [
      ...QUEUE_NAMES.flatMap((stage) => [`${stage}:wait`, `${stage}:active`]),
      "train:prioritized",
    ];
    expect(spec.triggers).toHaveLength(lists.length);
    for (const list of lists) {
      expect(spec.triggers).toContainEqual({
        type: "redis",
        authenticationRef: { name: authentication.metadata.name },
        metadata: {
          listName: `${loadConfig({}).QUEUE_PREFIX}:${list}`,
          listLength: expect.stringMatching(/^\d+$/),
        },
      });
    }
  });
});
