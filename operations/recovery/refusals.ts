import { AT_END, type Mark, type Point, readMarkKey } from '../../contract/resume';
import { OperationError } from '../errors';
import type { Deployed } from './definition';

/** The run can be tried again, but only from its first step. */
export class NeedsFromStart extends OperationError {}

export class OwesUndo extends NeedsFromStart {
  constructor(id: string) {
    super(`It owes an undo, so it can only start over. That would give up the undo, so first run rise undo ${id}.`);
  }
}

/** Only somebody who has asked the other side can tell whether it is safe to go on. */
export class NeedsResend extends OperationError {
  constructor(
    readonly problem: string,
    advice = 'Check with the service, and pass --resend to send it again.',
  ) {
    super(`${problem} ${advice}`);
  }
}

export class StillStopping extends OperationError {}

export const UNDONE = 'Its undo steps have run.';
export const EXPIRED = 'Its history has expired, so it is not known how far it got.';

export const changedBefore = (number: string): NeedsFromStart =>
  new NeedsFromStart(
    number === AT_END
      ? 'Its steps have changed since this run, which had finished them all.'
      : `The steps before step ${number} have changed since this run.`,
  );

export const agree = (then: Deployed, now: Deployed, number: string, hash: keyof Point): boolean =>
  now.points.has(number) && now.points.get(number)?.[hash] === then.points.get(number)?.[hash];

/** Refuses unless today's definition can go on at this point as the run's own would have. */
export function requireEntry(at: string, then: Deployed, now: Deployed): void {
  const number = at === AT_END ? at : readMarkKey(at).number;
  if (!agree(then, now, number, 'before')) throw changedBefore(number);
  if (!now.hasEntry(at)) throw new NeedsFromStart(`The action can no longer go on at step ${number}.`);
  if (at !== number) requireSame(number, {}, then, now);
}

/** Refuses unless a step that had begun is still the same, apart from the steps inside it. */
export function requireSame(number: string, { progress }: Mark, then: Deployed, now: Deployed): void {
  if (!agree(then, now, number, 'begun') || (progress && !now.hasParts(number)))
    throw new NeedsFromStart(`Step ${number} had begun, and has changed since this run.`);
}
