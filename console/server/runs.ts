import { isDenied } from '../../contract/denied';
import { runKey } from '../../contract/system-rows';
import type { RunRow } from '../../contract/system-table';
import { byMember } from '../../operations/changes';
import { OperationError } from '../../operations/errors';
import { tryListingCutOffCalls } from '../../operations/recovery/calls-in-doubt';
import { NeedsFromStart, NeedsResend } from '../../operations/recovery/refusals';
import { retryRun } from '../../operations/recovery/retry';
import { stopAndUndo, stopRun } from '../../operations/recovery/stop';
import { sentTo, undoneBy } from '../../operations/recovery/successor';
import { type Undoing, undoRun } from '../../operations/recovery/undo';
import { RunArchive } from '../../operations/runs/archive';
import { wasCancelled } from '../../operations/runs/run';
import { isWithin, parseSelection, type Selection, SELECTION_RULE, sizeOf } from '../../operations/trace/selection';
import { type Trace, traceOf } from '../../operations/trace/trace';
import { waitsOf } from '../../operations/trace/waits';
import type { ConsoleHost } from './host';
import { using } from './using';

const MOST_ITEMS = 100;

function selectionOf(item: string | undefined): Selection {
  const selection = item === undefined ? [] : parseSelection(item);
  if (!selection) throw new OperationError(SELECTION_RULE);
  if (sizeOf(selection) > MOST_ITEMS)
    throw new OperationError(`The console shows at most ${MOST_ITEMS} items at once. rise trace shows any number.`);
  return selection;
}

/** A run's trace, whose long loops are folded, but for the items in `selection`. */
export async function traced(host: ConsoleHost, archive: RunArchive, id: string, selection: Selection = []) {
  const { summary, input, history, ...recorded } = await host.readRun(id);
  const row = await archive.table.get<RunRow>(runKey(summary.id));
  const found = { summary, input, row, history: () => Promise.resolve(history) };
  const trace = await traceOf(found, archive, selection);
  return { found, recorded, trace: { ...trace, undoneBy: await undoneBy(archive, summary) } };
}

export function showRun(host: ConsoleHost, id: string, item?: string) {
  const selection = selectionOf(item);
  return using(host, RunArchive, async (archive) => {
    const { found, recorded, trace } = await traced(host, archive, id, selection);
    const selected = trace.steps.findIndex(({ iteration }) => isWithin(selection, iteration));
    const mayOwe = recorded.isDurable && !['RUNNING', 'SUCCEEDED'].includes(trace.status) && !trace.retriedAs;
    return {
      ...trace,
      ...recorded,
      selected: selected < 0 ? undefined : selected,
      steps: trace.steps.map(({ changes, row, ...step }) => ({
        ...step,
        changes: changes && byMember(changes),
        row: row && { ...row, changes: byMember(row.changes) },
      })),
      // The page takes the action's state from the steps.
      states: trace.states.map(({ name, type, exited, calls }) => ({ name, type, exited, calls })),
      waits: waitsOf(trace, recorded.definition),
      isCancelled: wasCancelled(trace),
      isListed: found.row?.listing === 'failed' || (await hasListedDoubt(trace, archive)),
      owesUndo: mayOwe && (await archive.debts.anyNote(sentTo(found).given.origin)),
    };
  });
}

/** To give up a run that is still open would stop it, so that is not offered. */
async function hasListedDoubt({ id, arn, status, inDoubt }: Trace, archive: RunArchive): Promise<boolean> {
  if (!inDoubt || status === 'RUNNING') return false;
  await tryListingCutOffCalls(archive, arn).catch((error: unknown) => {
    // Somebody who may only read must still see the run.
    if (!isDenied(error)) throw error;
  });
  return (await archive.doubtsOf(id)).length > 0;
}

/** The new run, or else what stands in its way and the option that gets past that. */
interface Started {
  readonly id?: string;
  readonly obstacle?: string;
  readonly needs?: 'fromStart' | 'resend';
}

function offering(error: unknown): Started {
  if (error instanceof NeedsFromStart) return { obstacle: error.message, needs: 'fromStart' };
  if (error instanceof NeedsResend) return { obstacle: error.problem, needs: 'resend' };
  throw error;
}

const startedBy = ({ run, called = [] }: Undoing): Started => ({ id: (run ?? called[0])?.id });

export const retry = (host: ConsoleHost, id: string, fromStart: boolean, resend = false): Promise<Started> =>
  using(host, RunArchive, (archive) => retryRun(archive, id, fromStart, resend)).catch(offering);

export const undo = (host: ConsoleHost, id: string, fromStart: boolean, resend = false): Promise<Started> =>
  using(host, RunArchive, (archive) => undoRun(archive, id, fromStart, resend)).then(startedBy, offering);

export const stop = (host: ConsoleHost, id: string, thenUndo = false): Promise<Started> =>
  using(host, RunArchive, async (archive) =>
    thenUndo ? startedBy(await stopAndUndo(archive, id)) : (await stopRun(archive, id), {}),
  );
