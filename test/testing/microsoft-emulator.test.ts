import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseServiceBusConnectionString } from "@azure/service-bus";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { readConfigFile } from "../../emulators/service-bus/config-file/read-config-file.js";
import * as containers from "../../testing/microsoft-emulator/containers.js";
import { planContainers } from "../../testing/microsoft-emulator/plan.js";
import { projectRoot } from "../support/processes.js";

// These need no Docker engine. The contract suite starts the containers, with SERVICE_BUS_TARGET=microsoft.

const accepted = { ACCEPT_EULA: "Y" };

test("the licences are never accepted on the user's behalf", () => {
  expect(() => planContainers({}, {})).toThrow("ACCEPT_EULA=Y");
  expect(() => planContainers({ acceptEula: false }, accepted)).toThrow("ACCEPT_EULA=Y");
  expect(planContainers({ acceptEula: true }, {}).image).toBe(containers.EMULATOR_IMAGE);
});

test("entities become a Config.json that means what they would to the embedded emulator", () => {
  const queues = [{ name: "orders", lockDuration: "30s" as const }];
  const topics = [{ name: "events", subscriptions: [{ name: "nothing", rules: [] }] }];
  const [namespace] = JSON.parse(planContainers({ queues, topics }, accepted).config).UserConfig.Namespaces;
  expect(namespace).toMatchObject({
    Name: "sbemulatorns",
    Queues: [{ Name: "orders", Properties: { LockDuration: "PT30S", MaxDeliveryCount: 10, RequiresSession: false } }],
    Topics: [{ Subscriptions: [{ Rules: [{ Properties: { SqlFilter: { SqlExpression: "1=0" } } }] }] }],
  });
});

test("what Microsoft's emulator cannot do is refused before it starts", () => {
  const many = Array.from({ length: 51 }, (_, index) => ({ name: `q${index}` }));
  expect(() => planContainers({ queues: many }, accepted)).toThrow("at most 50");
  expect(() => planContainers({ queues: [{ name: "q", autoDeleteOnIdle: "5m" }] }, accepted)).toThrow(
    "autoDeleteOnIdle",
  );
});

test("the SDK can parse its connection string", () => {
  const { endpoint } = parseServiceBusConnectionString(containers.connectionStringFor("localhost", 32_768));
  expect(new URL(endpoint).port).toBe("32768");
});

test("docker-compose.yml describes the same containers, on loopback only", () => {
  const { services } = parse(readFileSync(join(projectRoot, "docker-compose.yml"), "utf8"), { merge: true });
  const { "service-bus": emulator, [containers.DATABASE_HOST]: database, redis } = services;
  expect([emulator.image, database.image]).toEqual([containers.EMULATOR_IMAGE, containers.DATABASE_IMAGE]);
  expect(emulator.environment).toEqual({
    ...containers.emulatorEnvironment(database.environment.MSSQL_SA_PASSWORD),
    ACCEPT_EULA: "${ACCEPT_EULA:-N}",
  });
  expect([emulator, database, redis].flatMap(({ ports = [] }) => ports)).toEqual(
    [containers.AMQP_PORT, containers.HTTP_PORT, 6379].map((port) => `127.0.0.1:${port}:${port}`),
  );
  const [, source, target] = /:-(.*)}:(.*):ro/.exec(emulator.volumes[0])!;
  expect(target).toBe(containers.CONFIG_PATH);
  expect(readConfigFile(join(projectRoot, source!)).queues).toMatchObject([{ name: "orders" }]);
});
