import { isInternal } from '../../contract/calls';
import { FAILURES } from '../../contract/failures';
import { type Mark, readMarkKey } from '../../contract/resume';
import { runKey } from '../../contract/system-rows';
import { DOUBT_PREFIX, type Listing, SEARCHED_SK } from '../../contract/system-table';
import { inBatches } from '../batches';
import type { MachineOutline } from '../outline';
import type { FoundRun, Listed, RunArchive } from '../runs/archive';
import { identify, parseArn } from '../runs/run';
import { leavesDoubt, serviceCalledIn } from '../trace/outside-call';
import { isUnfinished, lineOf, staysIn } from './lines';
import { StillStopping } from './refusals';
import { unlisted } from './successor';

/*
 * A run lists a call that has failed without a definite answer. It cannot list one that is cut off, by a stop, by the
 * run's time-out or by a failing branch. Those are found in its history, which is searched once after the run has ended.
 */

/** The steps whose call cannot be looked up afterwards. */
function callingSteps({ type, steps }: MachineOutline, machines: readonly MachineOutline[]): Set<string> {
  const isExpress = (action?: string) => machines.some(({ id, type }) => id === action && type === 'EXPRESS');
  const calling = steps.filter(
    ({ traits: { callsOut, calls, hasEffects } }) => callsOut === true || (hasEffects && isExpress(calls?.action)),
  );
  return new Set(type === 'STANDARD' ? calling.map(({ name }) => name) : []);
}

const searchedKey = (id: string) => ({ ...runKey(id), sk: SEARCHED_SK });

/** A step has one such row, however many of its items were cut off. */
const cutOffSk = (number: string) => `${DOUBT_PREFIX}cut/${number}`;

/** The list of failed runs, with every call in doubt that can be found. */
export async function failedRuns(archive: RunArchive): ReturnType<RunArchive['failed']> {
  for await (const arns of inBatches(await mayHaveCutOffCalls(archive), 10))
    await Promise.all(arns.map((arn) => tryListingCutOffCalls(archive, arn)));
  return archive.failed();
}

async function mayHaveCutOffCalls(archive: RunArchive): Promise<Set<string>> {
  const machines = archive.target.machines.filter((machine, _, all) => callingSteps(machine, all).size > 0);
  if (machines.length === 0) return new Set();
  const arns = new Set((await archive.listed('failed')).flatMap(({ execution }) => execution ?? []));
  // A stopped run is on no list, nor is a called one. One that has timed out is only if AWS's event has come.
  for (const machine of machines)
    for (const status of ['ABORTED', 'TIMED_OUT', ...(isInternal(machine.id) ? ['FAILED'] : [])])
      for await (const { arn } of archive.standardRuns(machine, status)) arns.add(arn);
  return arns;
}

/** Leaves a run whose child runs are still being stopped for the next time. */
export const tryListingCutOffCalls = (archive: RunArchive, arn: string): Promise<void> =>
  listCutOffCalls(archive, arn).catch((error: unknown) => {
    if (!(error instanceof StillStopping)) throw error;
  });

/** Lists the calls that an ended run has left in doubt and could not list itself, unless that has been done. */
export async function listCutOffCalls(archive: RunArchive, arn: string): Promise<void> {
  const { table, target } = archive;
  const { id, action } = identify(arn, target.machines);
  const machine = target.machines.find((each) => each.id === action);
  const calling = machine && callingSteps(machine, target.machines);
  if (!calling?.size || parseArn(arn).isExpress || (await table.get(searchedKey(id)))) return;
  const run = await archive.describe(arn);
  if (!run || run.summary.status === 'RUNNING') return;

  const { error = FAILURES.stopped, stopped: time = Date.now() } = run.summary;
  const row = { run: id, execution: arn, action, time, failure: JSON.stringify(error) };
  for (const [number, inDoubt] of await cutOffIn(run, calling, archive)) {
    const listed = { ...runKey(id), sk: cutOffSk(number), ...row, inDoubt, listing: 'failed' satisfies Listing };
    // Somebody else may have listed it a moment ago, and given it up.
    await table.put(listed, { test: 'attribute_not_exists(pk)' });
  }
  await table.update(searchedKey(id), unlisted());
}

/** The names of those steps, by their numbers. */
async function cutOffIn(
  run: FoundRun,
  calling: ReadonlySet<string>,
  archive: RunArchive,
): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  for await (const { stay, line, index } of staysIn(await lineOf(run), archive, isUnfinished)) {
    const { step = '', number = '', purpose } = stay;
    // An edit since the run may have given the step another name.
    const callsOut = calling.has(step) || serviceCalledIn(stay) !== undefined;
    if (!callsOut || purpose !== undefined || !leavesDoubt(stay)) continue;
    // A state between them may have explained the error.
    const note = line.slice(index + 1, index + 3).find((next) => next.purpose === 'note doubt');
    if (!note || isUnfinished(note)) found.set(number, step);
  }
  return found;
}

/** Tells by its row whether a successor sends a call in doubt again. */
export type IsResent = (doubt: Listed) => boolean;

/** A successor sends the calls of the steps that it has marks for. Those that a `try` has dealt with have none. */
export function resentWith(origin: string, marks: Readonly<Record<string, Mark>> = {}): IsResent {
  const steps = Object.keys(marks).filter((key) => marks[key]?.at === undefined);
  const keys = new Set(steps.flatMap((key) => [`${DOUBT_PREFIX}${origin}:${key}`, cutOffSk(readMarkKey(key).number)]));
  return ({ sk }) => keys.has(sk);
}

/** Takes the calls off the list that a successor sends again. From then on it answers for them. */
export async function unlistResent(archive: RunArchive, id: string, isResent: IsResent): Promise<void> {
  for (const doubt of (await archive.doubtsOf(id)).filter(isResent)) await archive.table.update(doubt, unlisted());
}
