import { AT_END } from '../../contract/resume';
import { wholeId } from '../../operations/runs/search';
import { NeedsFromStart, OwesUndo } from '../../operations/recovery/refusals';
import { retryRun } from '../../operations/recovery/retry';
import { RunArchive } from '../../operations/runs/archive';
import { errorLine, runJson } from '../../operations/runs/format';
import { CommandError } from '../errors';
import { follow } from '../follow';
import { say, sayJson } from '../output';
import { findTarget, type TargetOptions } from '../target';

const placeOf = (at: string | undefined) =>
  at === undefined ? 'from the start' : at === AT_END ? 'after its last step' : `at step ${at.replace('+', '')}`;

export async function retry(
  given: string,
  options: TargetOptions & { fromStart?: boolean; resend?: boolean },
): Promise<void> {
  const archive = new RunArchive(await findTarget(options));
  const id = await wholeId(archive, given);
  const { step, at, isInside, ...started } = await retryRun(
    archive,
    id,
    options.fromStart ?? false,
    options.resend,
  ).catch((error: unknown) => {
    throw error instanceof NeedsFromStart
      ? new CommandError(
          `${error.message} ${error instanceof OwesUndo ? 'Then pass' : 'Pass'} --from-start to run every step again.`,
        )
      : error;
  });
  if (!options.json)
    say(`Started ${started.id}, ${isInside ? `where it had stopped inside step ${at ?? ''}` : placeOf(at)}.`);

  const run = await follow(archive, started);
  if (options.json) sayJson({ ...runJson(run), retries: id, step });
  else if (run.error) say(`It ${run.status === 'ABORTED' ? 'was stopped' : 'failed'}. ${errorLine(run.error)}`);
  else say(run.status === 'RUNNING' ? 'It is still running.' : 'It succeeded.');
}
