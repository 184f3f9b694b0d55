import { NeedsFromStart } from '../../operations/recovery/refusals';
import { wholeId } from '../../operations/runs/search';
import { undoRun } from '../../operations/recovery/undo';
import { RunArchive } from '../../operations/runs/archive';
import { CommandError } from '../errors';
import { followUndo } from '../follow';
import { findTarget, type TargetOptions } from '../target';

export async function undo(
  given: string,
  options: TargetOptions & { fromStart?: boolean; resend?: boolean },
): Promise<void> {
  const archive = new RunArchive(await findTarget(options));
  const id = await wholeId(archive, given);
  const undoing = await undoRun(archive, id, options.fromStart, options.resend).catch((error: unknown) => {
    throw error instanceof NeedsFromStart
      ? new CommandError(`${error.message} Pass --from-start to run each owed undo from its first step.`)
      : error;
  });
  if (!undoing.run && !undoing.called && undoing.inDoubt.length === 0) {
    const hasSucceeded = (await archive.find(id)).summary.status === 'SUCCEEDED';
    const why = hasSucceeded ? 'it has succeeded' : 'every finished step that has one has been undone';
    throw new CommandError(`${id} owes no undo: ${why}.`);
  }
  await followUndo(archive, id, undoing, options.json);
}
