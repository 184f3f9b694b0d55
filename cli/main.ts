#!/usr/bin/env node
import { setTimeout as sleep } from 'node:timers/promises';
import { CommanderError } from 'commander';
import { isObject, messageOf } from '../contract/json';
import { CommandError } from './errors';
import { warn } from './output';
import { createProgram } from './program';

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

// A reader such as `head` may stop listening at any time.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

/** Exits even if the app's own code has left a timer or a socket open. */
async function exit(): Promise<void> {
  // Node 24 can hang if it exits while another thread is optimizing code. This gives such a thread time to finish.
  if (parseInt(process.versions.node) >= 24) await sleep(25);
  process.stdout.write('', () => process.stderr.write('', () => process.exit()));
}

createProgram()
  .parseAsync()
  .catch((error: unknown) => {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
      return;
    }
    if (process.env.RISE_DEBUG) console.error(error);
    for (const line of `rise: ${messageOf(error)}`.split('\n')) warn(line);
    if (isObject(error) && ['ECONNREFUSED', 'ECONNRESET'].includes(error.code as string))
      warn('The connection was lost. If rise dev has stopped, start it, and then run this command again.');
    process.exitCode = error instanceof CommandError ? error.exitCode : 1;
  })
  .finally(() => void exit());
