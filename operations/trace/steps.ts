import { isDeepStrictEqual } from 'node:util';
import type { ResumedBy } from '../../contract/journal';
import { isObject, type Json } from '../../contract/json';
import { failedUndoIn, failureLeftIn } from '../../contract/outcome';
import { EVENT, stepVariable } from '../../contract/resume';
import { identifyState, isFailing, rowIndexIn, stateName } from '../../contract/states';
import { type Change, changesBetween } from '../changes';
import type { MachineOutline } from '../outline';
import type { RunSummary } from '../runs/run';
import { type CalledRun, runCalledIn } from './called-run';
import { type OutsideCall, outsideCallOf } from './outside-call';
import { belongsToStep, type Pass, passesOf } from './passes';
import { stepsInside, type TracedRow } from './transaction';
import type { Visit } from './visits';

/** One pass through one step of the source. */
export interface TracedStep {
  /** Such as `3.1 db set`, or `3.1 db set: undo`. */
  readonly name: string;
  /** The step of the source: `3.1 db set` for both of those. */
  readonly step: string;
  /** Where the step of this name is in today's source. */
  readonly file?: string;
  readonly line?: number;
  /** The item or turn in each loop around it, outermost first. */
  readonly iteration: readonly number[];
  /** How many steps it is inside. An undo runs inside only the step that has caught the failure. */
  readonly depth: number;
  /** `stopped`: the run or its branch ended while it was in this step. */
  readonly status: 'ok' | 'failed' | 'running' | 'stopped';
  readonly started: number;
  readonly stopped?: number;
  readonly retries: number;
  readonly before?: Json;
  readonly after?: Json;
  readonly changes?: readonly Change[];
  /** What the last step of an action or a branch answered with, in place of a state. */
  readonly reply?: Json;
  /** `cause` is in AWS's words, where no step has put the error into its own. */
  readonly error?: NonNullable<RunSummary['error']> & { readonly cause?: string };
  readonly call?: OutsideCall;
  /** The run that a `call` has started. */
  readonly called?: CalledRun;
  /** What has ended its wait: an event that it has taken, or one that has cancelled the run. */
  readonly resumedBy?: ResumedBy;
  /** For a step of a transaction. */
  readonly row?: TracedRow;
  /** The indexes of its visits. */
  readonly states: readonly number[];
}

export function stepsOf(visits: readonly Visit[], run: RunSummary, machine: MachineOutline | undefined): TracedStep[] {
  const hasSteps = !run.action.startsWith('system.');
  const retry = isObject(visits[0]?.input) ? visits[0].input.retry : undefined;
  const resumedAt = isObject(retry) && typeof retry.at === 'string' ? retry.at : undefined;
  const following = new Map(visits.map((visit, index) => [visit.previous, index]));
  const after = (index: number | undefined) => (index === undefined ? undefined : following.get(index));
  const endOf = (visit: Visit | undefined): number | undefined =>
    visit ? (visit.exited ?? endOf(visits[visit.parent ?? -1])) : run.stopped;
  const lastCaught = visits.findLastIndex(({ name }) => identifyState(name).role === 'catching');

  return passesOf(visits, hasSteps ? (machine?.steps ?? []) : undefined).flatMap((pass) => {
    const { step, isUndo, outline, states, depth } = pass;
    const end = lastOf(pass, visits);
    const [first, last, next] = [visits[states[0] ?? 0], visits[end], visits[after(end) ?? -1]];
    // A resumed run skips ahead from its first state, which may be named after its first step.
    const isSkipped =
      first === visits[0] && resumedAt !== undefined && Number.parseInt(resumedAt) !== Number.parseInt(step);
    if (!first || !last || isSkipped) return [];

    const stopped = endOf(last);
    const ledToFailure = hasSteps && next !== undefined && isFailing(next.name);
    const diedOfFault = !next && last.exited === undefined && last.fault !== undefined && stopped !== undefined;
    // An undo goes on to the next, whether or not it has failed.
    const hasFailed = isUndo ? first.fault !== undefined : ledToFailure || diedOfFault;
    const isCancelled = ledToFailure && isObject(next.input) && next.input.reason === 'cancelled';
    const status = isCancelled ? 'stopped' : hasFailed ? 'failed' : statusOf(last, stopped);
    const all = states.flatMap((index) => visits[index] ?? []);
    const replies =
      hasSteps && !(next && belongsToStep(next)) && (last.parent !== undefined || !run.action.startsWith('events.'));
    const otherwise = end < lastCaught ? { code: 'Caught' } : run.error;
    const traced: TracedStep = {
      name: isUndo ? stateName(step, 'undo') : step,
      ...{ step, file: outline?.place.file, line: outline?.place.line },
      iteration: pass.iteration,
      ...{ depth, status, started: first.entered, stopped },
      retries: retriesIn(all),
      ...(!isUndo && stateAround(first, status === 'ok' ? last : undefined, visits, replies)),
      error: hasFailed ? withCause(errorOf(last, next, isUndo, otherwise), all) : undefined,
      call: isUndo || !hasSteps ? undefined : outsideCallOf(outline, all, status),
      called: isUndo ? undefined : runCalledIn(all, pass, run.id),
      resumedBy: senderIn(all, step),
      states,
    };
    return outline?.lists.length ? [traced, ...stepsInside(traced, all, machine?.steps ?? [])] : traced;
  });
}

/** A wait may read an event that another has taken, and then go on to its time-out. */
function senderIn(visits: readonly Visit[], step: string): ResumedBy | undefined {
  const name = stepVariable(identifyState(step).number ?? '', EVENT);
  const read = visits.findLastIndex(({ assigned }) => assigned?.[name] !== undefined);
  const looksAgain = visits.slice(read + 1).some((visit) => identifyState(visit.name).purpose === 'open mailbox');
  const event = looksAgain ? undefined : visits[read]?.assigned?.[name];
  return isObject(event) && isObject(event.by) ? event.by : undefined;
}

/** A step that pauses before it has read anything has only guessed that its row is new, which is no attempt. */
function retriesIn(visits: readonly Visit[]): number {
  const repeats = visits.reduce((sum, { calls }) => sum + Math.max(calls.length - 1, 0), 0);
  const isPause = ({ name }: Visit) => identifyState(name).role === 'back-off';
  const early = visits.slice(0, visits.findIndex(isPause));
  const hasRead = ({ name, calls }: Visit) =>
    rowIndexIn(name) !== undefined || calls.some(({ resource }) => resource.endsWith(':query'));
  const hasGuessed = !early.some(hasRead);
  return repeats + Math.max(visits.filter(isPause).length - Number(hasGuessed), 0);
}

/** The visit that a pass ends with. A step that only chooses a list is over once it has chosen. */
function lastOf({ states, end, outline }: Pass, visits: readonly Visit[]): number {
  if (outline?.lists.some(({ role }) => role === 'turns' || role === 'body')) return end;
  const { parent } = visits[states[0] ?? 0] ?? {};
  return states.findLast((index) => visits[index]?.parent === parent) ?? 0;
}

function statusOf({ exited }: Visit, stopped: number | undefined): TracedStep['status'] {
  if (exited !== undefined) return 'ok';
  return stopped === undefined ? 'running' : 'stopped';
}

function stateAround(first: Visit, last: Visit | undefined, [start]: readonly Visit[], replies: boolean) {
  // The run's input is not its state: that starts empty.
  const before = first.input !== undefined && isDeepStrictEqual(first.input, start?.input) ? {} : first.input;
  const after = last?.output;
  if (after === undefined) return { before };
  return replies
    ? { before, reply: isObject(after) ? after.result : undefined }
    : { before, after, changes: changesBetween(before, after) };
}

/** A step leaves its failure behind, or else an error of AWS's that the next state explains. A private run shows neither. */
function errorOf(
  last: Visit,
  next: Visit | undefined,
  isUndo: boolean,
  otherwise: RunSummary['error'],
): NonNullable<TracedStep['error']> {
  const failure = isUndo
    ? failedUndoIn(last)
    : (failureLeftIn(last.output) ?? failureLeftIn(next?.output) ?? otherwise);
  return failure ? { code: failure.code, message: failure.message } : { code: last.fault?.error ?? 'Internal' };
}

function withCause(error: NonNullable<TracedStep['error']>, visits: readonly Visit[]): TracedStep['error'] {
  const cause = visits.findLast(({ fault }) => fault?.cause !== undefined)?.fault?.cause;
  if (cause === undefined || !['Internal', 'Unavailable', 'Throttled', 'TooLarge'].includes(error.code)) return error;
  // What comes before is the whole expression.
  return {
    ...error,
    cause: cause.replace(/^.* specified for the field '[^']*' (?:threw an error during evaluation\. )?/s, ''),
  };
}
