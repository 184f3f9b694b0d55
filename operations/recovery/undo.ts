import { FAILURES } from '../../contract/failures';
import { AT_UNDO, type Mark } from '../../contract/resume';
import { ANY_NAME } from '../../contract/steps';
import { runKey } from '../../contract/system-rows';
import type { Listing } from '../../contract/system-table';
import { inBatches } from '../batches';
import { OperationError } from '../errors';
import type { MachineOutline } from '../outline';
import type { FoundRun, RunArchive } from '../runs/archive';
import type { Note } from '../runs/debts';
import { parseArn, type RunSummary } from '../runs/run';
import { owingRuns } from './called-runs';
import { type IsResent, listCutOffCalls, resentWith, unlistResent } from './calls-in-doubt';
import { Deployed } from './definition';
import { callMarker, succeedCalled } from './going-on';
import { NeedsFromStart, StillStopping } from './refusals';
import {
  durableMachineOf,
  inputFor,
  machineArnOf,
  sentTo,
  startSuccessor,
  undoName,
  undoRunsOf,
  unlisted,
} from './successor';
import { attemptsOf, marksOfUndos } from './undo-attempts';

export interface Undoing {
  /** The run that does it. Absent if nothing is owed. */
  readonly run?: Pick<RunSummary, 'id' | 'arn'>;
  /** The runs that undo those which it had called, and which have not undone themselves. */
  readonly called?: readonly Pick<RunSummary, 'id' | 'arn'>[];
  /** The steps that were stopped in the middle of a call. They may have had their effect, and are not undone. */
  readonly inDoubt: readonly string[];
}

/** Starts a run, on the current definition, that runs the undos which an ended run still owes. */
export async function undoRun(archive: RunArchive, id: string, fromStart = false, resend = false): Promise<Undoing> {
  const run = await archive.find(id);
  const { undoes } = sentTo(run).given;
  if (undoes !== undefined) return undoRun(archive, undoes, fromStart, resend);
  refuseUnended(run);
  const inner: Undoing[] = [];
  for (const { summary } of await owingRuns(run, durableMachineOf(archive, run, 'undone'), archive)) {
    if (summary.status === 'RUNNING') throw new StillStopping(`The called run ${summary.id} is still being stopped.`);
    const undoing = await undoRun(archive, summary.id, fromStart, resend);
    inner.push({ ...undoing, inDoubt: undoing.inDoubt.map((step) => `${step} of ${summary.action}`) });
  }
  const own = await undoOwnSteps(archive, run, fromStart, resend);
  const called = inner.flatMap((each) => [...(each.called ?? []), ...(each.run ? [each.run] : [])]);
  const inDoubt = new Set([...own.inDoubt, ...(await stoppedCalls(archive, run))]);
  const below = inner.flatMap((each) => each.inDoubt);
  return { ...own, ...(called.length > 0 && { called }), inDoubt: [...inDoubt, ...below] };
}

/** The steps of a stopped run whose calls are listed as in doubt, whether or not they have an `undo`. */
async function stoppedCalls(archive: RunArchive, { summary: { id, arn, status } }: FoundRun): Promise<string[]> {
  if (status !== 'ABORTED') return [];
  await listCutOffCalls(archive, arn);
  return (await archive.doubtsOf(id)).flatMap(({ inDoubt }) => inDoubt ?? []);
}

async function undoOwnSteps(archive: RunArchive, run: FoundRun, fromStart: boolean, resend: boolean): Promise<Undoing> {
  const [{ input, given }, { id }] = [sentTo(run), run.summary];
  const machine = durableMachineOf(archive, run, 'undone');
  const earlier = await undoRunsOf(archive, machine, id);
  const last = earlier.at(-1);
  if (last?.summary.status === 'RUNNING') return { run: last.summary, inDoubt: [] };

  const { status, error = FAILURES.stopped } = run.summary;
  const notes: Note[] = [];
  for await (const note of archive.debts.notes(given.origin)) notes.push(note);
  // Of a run that has succeeded, only the undos that failed inside a `try` are owed.
  const noted = status === 'SUCCEEDED' ? notes.filter(({ failedIn }) => failedIn !== undefined) : notes;
  const attempts = await attemptsOf(last ?? run, noted, machine, archive);
  const { inDoubt, unnoted } = attempts;
  // The undo that follows a run's death leaves alone what had begun in that run.
  const leftAlone = last ? noted.filter(({ failedIn }) => failedIn === id) : [];
  const first = leftAlone.length > 0 ? await attemptsOf(run, leftAlone, machine, archive) : undefined;
  const owed = noted.filter(({ sk }) => !attempts.paid.has(sk) && !first?.paid.has(sk));
  if (owed.length + unnoted.length === 0) return { inDoubt };

  if (!input) throw new OperationError(`The input of ${id} has expired with its history, and its undo may need that.`);
  const now = await Deployed.now(archive.sfn, machineArnOf(archive, machine));
  if (!now.hasEntry(AT_UNDO)) throw new OperationError(`${id} cannot be undone: ${machine.id} has no undo now.`);
  if (!fromStart) requireNames(owed, machine);
  const marks: Record<string, Mark> = {};
  const setting = { archive, machine, now, resend, markCall: callMarker(archive, resend) };
  if (!fromStart && first) Object.assign(marks, await marksOfUndos(run, first, setting));
  if (!fromStart) Object.assign(marks, await marksOfUndos(last ?? run, attempts, setting));
  const { origin, began } = given;
  const text = inputFor(input, { at: AT_UNDO, undoes: id, origin, began, marks, state: { ...error } });

  // Otherwise a later search would list the calls that are sent again now.
  for (const { summary } of [run, ...earlier]) await listCutOffCalls(archive, summary.arn);
  for (const item of unnoted) await archive.debts.note(item);
  const due = new Set(owed);
  const spent = notes.filter((note) => !due.has(note));
  for await (const batch of inBatches(spent, 25))
    await Promise.all(batch.map(({ pk, sk }) => archive.table.delete({ pk, sk })));
  // It stays listed, should this undo be stopped too.
  if (status !== 'SUCCEEDED') await archive.debts.open(origin, run.summary.arn);
  const name = undoName(id, earlier.length + 1);
  const started = await succeedCalled(name, marks, archive, () => startSuccessor(archive, machine, name, text));
  await handOver(archive, run, earlier);
  const isResent: IsResent = fromStart
    ? ({ inDoubt: step }) => resend && isInUndo(step, machine)
    : resentWith(origin, marks);
  for (const { summary } of [run, ...earlier]) await unlistResent(archive, summary.id, isResent);
  return { run: started, inDoubt };
}

function isInUndo(step: string | undefined, machine: MachineOutline): boolean {
  const { within } = machine.steps.find(({ name }) => name === step) ?? {};
  return within !== undefined && (within.list === 'undo' || isInUndo(within.step, machine));
}

function refuseUnended({ summary: { id, status, arn }, row }: FoundRun): void {
  if (parseArn(arn).isExpress)
    throw new OperationError(`${id} cannot be undone: it is not durable, so what it owed has ended with it.`);
  if (status === 'RUNNING' && row?.status === 'ABORTED') throw new StillStopping(`${id} is still being stopped.`);
  if (status === 'RUNNING')
    throw new OperationError(`${id} is still running. rise stop ${id} --undo stops and undoes it.`);
  // If the retry has started over, an undo of this run could destroy that one's work.
  if (row?.retriedAs !== undefined)
    throw new OperationError(`${id} owes no undo: it has been retried, as ${row.retriedAs}.`);
}

/** A note may lack what its undo did not read, and a mended one must not take such a name for absent. */
function requireNames(notes: readonly Note[], { steps }: MachineOutline): void {
  const readsOf = new Map(steps.map(({ noteId, undoReads = [] }) => [noteId, undoReads]));
  for (const { step, id, known } of notes) {
    const lacking = readsOf.get(id)?.find((name) => !known.includes(name) && !known.includes(ANY_NAME));
    const what = lacking === ANY_NAME ? 'the whole state' : `$${lacking ?? ''}`;
    if (lacking !== undefined)
      throw new NeedsFromStart(
        `The undo of step ${step} now reads ${what}, which was not kept for it and would be missing.`,
      );
  }
}

/** From here on the new run answers for the undos that have failed. The run's own failure is listed, if it never was. */
async function handOver(archive: RunArchive, { summary, row }: FoundRun, earlier: readonly FoundRun[]): Promise<void> {
  const { id, arn, status, error, stopped } = summary;
  const ids = earlier.map((each) => each.summary.id);
  for (const listed of await archive.listed('failed')) {
    // A call in doubt stays listed unless it is sent again.
    if (listed.inDoubt !== undefined) continue;
    const isInTry = listed.run === id && listed.sk !== runKey(id).sk;
    if (isInTry || ids.includes(listed.run ?? '')) await archive.table.update(listed, unlisted());
  }
  if (status === 'SUCCEEDED') return;
  const listing = status === 'ABORTED' ? unlisted() : { listing: 'failed' satisfies Listing };
  const ended = { run: id, execution: arn, status, time: stopped, failure: JSON.stringify(error), ...listing };
  // A cancelled run was listed only for its undos.
  const settled = row?.status === undefined ? ended : row.status === 'ABORTED' && unlisted();
  await archive.table.update(runKey(id), { ...settled, undone: '[]' });
}
