import { calledRunId } from '../../contract/calls';
import { AT_UNDO, type Mark, type Resume } from '../../contract/resume';
import { runKey } from '../../contract/system-rows';
import { OperationError } from '../errors';
import type { MachineOutline } from '../outline';
import type { FoundRun, RunArchive } from '../runs/archive';
import { wasCancelled } from '../runs/run';
import { gotServerError } from '../trace/outside-call';
import { awaitsExpress, calledBy } from './called-runs';
import { type IsResent, listCutOffCalls, resentWith, unlistResent } from './calls-in-doubt';
import { Deployed } from './definition';
import { mayHaveWorked } from './doubt';
import { lineOf, staysIn } from './lines';
import type { CallMarker } from './marks';
import { NeedsFromStart, NeedsResend, OwesUndo, StillStopping, UNDONE } from './refusals';
import { resumeOf } from './resume';
import { durableMachineOf, machineArnOf, runArnOf, sentTo, undoRunsOf, unlisted } from './successor';

/* A new run goes on in place of a failed one. If that has failed in a `call`, the same holds for the run it called. */

/** The `retry` of the new run. It refuses unless the failed one has been left as it was. */
export async function resumeFor(run: FoundRun, archive: RunArchive, resend: boolean): Promise<Resume> {
  const [machine, { given }, { id }] = [durableMachineOf(archive, run, 'retried'), sentTo(run), run.summary];
  const now = await Deployed.now(archive.sfn, machineArnOf(archive, machine));
  const found = await resumeOf({ run, given, machine, now, resend, markCall: callMarker(archive, resend) }, archive);
  // In this order, since an undo that is under way deletes the notes.
  const owes = await archive.debts.anyNote(given.origin);
  if ((await undoRunsOf(archive, machine, id)).length > 0) throw new NeedsFromStart(UNDONE);
  if (owes) throw new OwesUndo(id);
  // Events that came since the first run of the line count for its waits, wherever this one begins.
  return { began: given.began, ...(found.at !== undefined && { origin: given.origin, ...found }) };
}

export const callMarker =
  (archive: RunArchive, resend: boolean): CallMarker =>
  async (pass, { name, traits }) => {
    const anew = (problem: string): Mark => {
      if (!resend) throw new NeedsResend(problem, 'Pass --resend to run that action again from its first step.');
      return { called: undefined };
    };
    const calls = pass.flatMap((stay) => stay.calls);
    if (traits.hasEffects && calls.some((call) => awaitsExpress(call) && mayHaveWorked(call)))
      return anew(`Step ${name} has called an action that is not durable, and that may have made changes.`);
    const arn = pass.map(calledBy).find((each) => each !== undefined);
    const { id, status } = (arn === undefined ? undefined : await archive.describe(arn))?.summary ?? {};
    if (id === undefined) return undefined;
    if (status === 'SUCCEEDED') return { called: { run: id } };
    if (status === 'RUNNING') throw new StillStopping(`The called run ${id} is still running. Let it end first.`);

    const called = await archive.find(id);
    if (wasCancelled(called.summary)) return anew(`The run ${id}, which step ${name} has called, was cancelled.`);
    const machine = archive.target.machines.find((each) => each.id === called.summary.action);
    // Without a mark the step may be mended, as its input may need to be.
    if (sentTo(called).given.at === undefined && !(await hasActed(called, machine, archive))) return undefined;
    if (machine?.type !== 'STANDARD') return anew(`Step ${name} has called an action that is no longer durable.`);
    try {
      return { called: { run: id, retry: await resumeFor(called, archive, resend) } };
    } catch (error) {
      if (error instanceof NeedsResend) error.message = `In the called run ${id} of ${machine.id}: ${error.message}`;
      if (!(error instanceof NeedsFromStart)) throw error;
      const undoing = (await undoRunsOf(archive, machine, id)).at(-1);
      if (undoing?.summary.status === 'RUNNING' || (await archive.debts.anyNote(sentTo(called).given.origin)))
        throw new OperationError(`The called run ${id} has not been undone yet. rise undo ${id} does that.`);
      return anew(`The run ${id}, which step ${name} has called, cannot go on. ${error.message}`);
    }
  };

/** Whether it has changed anything or waited, so that to start it again would repeat something. */
async function hasActed(run: FoundRun, machine: MachineOutline | undefined, archive: RunArchive): Promise<boolean> {
  const traitsOf = new Map(machine?.steps.map(({ name, traits }) => [name, traits]));
  for await (const { stay } of staysIn(await lineOf(run), archive, () => false)) {
    const traits = traitsOf.get(stay.step ?? '');
    if (stay.role === 'part' || stay.type === 'Wait' || traits?.waits || traits?.calls) return true;
    const isWork = stay.step !== undefined && stay.purpose === undefined;
    // A new start would send that call under another idempotency key.
    const mayHaveActed = stay.calls.some((call) => mayHaveWorked(call) || gotServerError(call));
    if (isWork && (!traits || traits.hasEffects) && mayHaveActed) return true;
  }
  return false;
}

export interface Succession {
  readonly run: FoundRun;
  /** The id of the new run. */
  readonly name: string;
  readonly resume: Resume;
  readonly isResent?: IsResent;
}

/** Has `start` start the new run, which from then on answers for all that the failed one was listed for. */
export async function succeed<Started>(
  { run, name, resume, isResent }: Succession,
  archive: RunArchive,
  start: () => Promise<Started>,
): Promise<Started> {
  const [machine, { origin }, { id, arn }] = [
    durableMachineOf(archive, run, 'retried'),
    sentTo(run).given,
    run.summary,
  ];
  // Otherwise a later search would list the calls that are sent again now.
  await listCutOffCalls(archive, arn);
  // The new run skips the state that would list it.
  const next = runArnOf(archive, machine, name);
  const isSkipping = resume.at !== undefined && !(await archive.describe(next));
  if (isSkipping && (await Deployed.now(archive.sfn, machineArnOf(archive, machine))).hasEntry(AT_UNDO))
    await archive.debts.open(origin, next);
  const started = await succeedCalled(name, resume.marks, archive, start);
  await archive.table.update(runKey(id), { retriedAs: name, execution: arn, ...unlisted() });
  await unlistResent(archive, id, isResent ?? resentWith(origin, resume.marks));
  await archive.debts.close(origin, arn);
  return started;
}

/** The same for each called run that goes on when `start` starts the run `caller` with these marks. */
export function succeedCalled<Started>(
  caller: string,
  marks: Resume['marks'] = {},
  archive: RunArchive,
  start: () => Promise<Started>,
): Promise<Started> {
  let work = start;
  for (const [key, { called }] of Object.entries(marks)) {
    const [inner, resume, name] = [work, called?.retry, calledRunId(`${caller}:${key}`, true)];
    if (called && resume)
      work = async () => succeed({ run: await archive.find(called.run), name, resume }, archive, inner);
  }
  return work();
}
