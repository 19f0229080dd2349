import { randomUUID } from "node:crypto";
import {
  type CreateQueueOptions,
  type CreateSubscriptionOptions,
  type CreateTopicOptions,
  ServiceBusAdministrationClient,
  ServiceBusClient,
  type ServiceBusMessage,
  type ServiceBusReceivedMessage,
  type ServiceBusReceiver,
  type ServiceBusReceiverOptions,
} from "@azure/service-bus";
import Long from "long";
import { expect, onTestFinished, test } from "vitest";
import { chooseTarget, type Feature, type Namespace, type Target } from "./targets.js";

export const target = chooseTarget(process.env);

/** The shortest lock that every target allows. */
export const SHORT_LOCK = { lockDuration: "PT5S" };
export const NO_RENEWAL = { maxAutoLockRenewalDurationInMs: 0 };
const PATIENCE_MS = 20_000;

type Options = Parameters<Target["open"]>[0] & { needs?: Feature[] };
type Body = (bus: Bus) => Promise<void>;
export type Bus = ReturnType<typeof connect>;

/** One behaviour of Service Bus. It is skipped on a target that lacks a feature it needs. */
export function contract(name: string, ...rest: [Body] | [Options, Body]) {
  const [{ needs = [], ...options }, body] = rest.length === 1 ? [{} as Options, rest[0]] : rest;
  const isPossible = needs.every((feature) => target.features.includes(feature));
  test.runIf(isPossible)(name, { timeout: 180_000 }, async () => body(connect(await target.open(options))));
}

function connect(namespace: Namespace) {
  const admin = new ServiceBusAdministrationClient(namespace.connectionString, namespace.adminClientOptions);
  const deletions: (() => Promise<unknown>)[] = [];
  // Hooks run last to first, so the clients close before this.
  onTestFinished(async () => {
    await Promise.allSettled(deletions.map((remove) => remove()));
  });

  function newClient(timeoutInMs?: number) {
    const made = new ServiceBusClient(namespace.connectionString, { retryOptions: { maxRetries: 0, timeoutInMs } });
    onTestFinished(() => made.close());
    return made;
  }
  const client = newClient();

  function sending(name: string) {
    const sender = client.createSender(name);
    /** Sends one at a time, so that order holds. A string is a message with that body. */
    async function send(...messages: (string | ServiceBusMessage)[]) {
      for (const message of messages)
        await sender.sendMessages(typeof message === "string" ? { body: message } : message);
    }
    return { name, sender, send };
  }

  async function queue(options: CreateQueueOptions = {}) {
    const name = `contract-${randomUUID()}`;
    await admin.createQueue(name, options);
    deletions.push(() => admin.deleteQueue(name));
    const open = (more: ServiceBusReceiverOptions = {}) => client.createReceiver(name, { ...NO_RENEWAL, ...more });
    return { ...sending(name), open, receiver: open(), deadLetters: open({ subQueueType: "deadLetter" }) };
  }

  async function topic(options: CreateTopicOptions = {}) {
    const name = `contract-${randomUUID()}`;
    await admin.createTopic(name, options);
    deletions.push(() => admin.deleteTopic(name));
    let count = 0;
    async function subscribe(settings: CreateSubscriptionOptions = {}) {
      const subscription = `s${++count}`;
      await admin.createSubscription(name, subscription, settings);
      const open = (more = {}) => client.createReceiver(name, subscription, { ...NO_RENEWAL, ...more });
      return { name: subscription, receiver: open(), deadLetters: open({ subQueueType: "deadLetter" }) };
    }
    return { ...sending(name), subscribe };
  }

  return {
    admin,
    client,
    newClient,
    queue,
    topic,
    now: namespace.now,
    pass: namespace.pass,
    faults: namespace.faults!,
  };
}

export async function receiveOne(receiver: ServiceBusReceiver) {
  const [message] = await receiver.receiveMessages(1, { maxWaitTimeInMs: PATIENCE_MS });
  if (!message) throw new Error(`No message came from ${receiver.entityPath}.`);
  return message;
}

export async function receive(receiver: ServiceBusReceiver, count: number) {
  const messages: ServiceBusReceivedMessage[] = [];
  while (messages.length < count) messages.push(await receiveOne(receiver));
  return messages;
}

export async function fetchDeferred(receiver: ServiceBusReceiver, { sequenceNumber }: ServiceBusReceivedMessage) {
  const [message] = await receiver.receiveDeferredMessages(sequenceNumber!);
  return message!;
}

export async function expectNothingToReceive(receiver: ServiceBusReceiver) {
  expect(await receiver.receiveMessages(1, { maxWaitTimeInMs: target.quietMs })).toEqual([]);
}

export function peekAll(receiver: ServiceBusReceiver) {
  return receiver.peekMessages(250, { fromSequenceNumber: Long.ZERO });
}

/** Waits until the entity holds just these bodies, in this order. */
export async function expectBodies(receiver: ServiceBusReceiver, expected: unknown[]) {
  await expect.poll(async () => bodies(await peekAll(receiver)), { timeout: PATIENCE_MS }).toEqual(expected);
}

export function bodies(messages: ServiceBusReceivedMessage[]) {
  return messages.map(({ body }) => body);
}
