// The entry point of every worker thread.

import { portToParent } from '#platform';
import type { Reply, Request } from './backend/threads.js';
import { codingTasks } from './codec/tasks.js';
import { messageOf, PczError } from './errors.js';

type Tasks = Record<string, (...values: never[]) => unknown>;

const port = portToParent();
let training: Promise<Tasks> | undefined;
let lastReply: Promise<void> = Promise.resolve();

async function tasksWith(name: string): Promise<Tasks> {
  if (name in codingTasks) return codingTasks;
  training ??= import('./train/tasks.js').then(({ createTrainingTasks }) => createTrainingTasks());
  return training;
}

async function answer({ task, values }: Request): Promise<Reply> {
  try {
    return { result: await (await tasksWith(task))[task](...(values as never[])) };
  } catch (error) {
    return { error: { message: messageOf(error), code: error instanceof PczError ? error.code : undefined } };
  }
}

port.onMessage((request) => {
  lastReply = lastReply.then(async () => port.post(await answer(request as Request)));
});
