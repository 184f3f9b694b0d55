import { fitsId, isWholeId } from '../../contract/run-ids';
import type { RunArchive } from './archive';
import { MOST_LISTED } from './newest';
import { ENOUGH_DIGITS, onlyRun } from './only-run';
import { newestFirst, type RunSummary } from './run';

/**
 * The runs whose ids fit a text, newest first. The log is slow to search, so that ends at the first runs that it has,
 * and is left out if 8 digits have found a run. An Express run that a command could change is among the failed ones.
 */
export async function runsFitting(archive: RunArchive, text: string): Promise<RunSummary[]> {
  if (!/^[\w-]{1,80}$/.test(text)) return [];
  const found = new Map<string, RunSummary>();
  const keep = (run: RunSummary) => fitsId(run.id, text) && found.set(run.id, run);
  for (const run of await archive.failed()) keep(run);
  for (const machine of archive.target.machines) {
    if (machine.type !== 'STANDARD' || machine.id.startsWith('system.')) continue;
    let count = 0;
    for await (const run of archive.standardRuns(machine, undefined, MOST_LISTED.pageSize)) {
      keep({ ...found.get(run.id), ...run });
      if (++count === MOST_LISTED.runs) break;
    }
  }
  if (found.size === 0 || !ENOUGH_DIGITS.test(text)) for (const run of await archive.loggedRunsFitting(text)) keep(run);
  return [...found.values()].sort(newestFirst);
}

/** Takes a run's id, its short form, or the beginning of either. */
export async function wholeId(archive: RunArchive, text: string): Promise<string> {
  if (isWholeId(text) || !/^[\w-]{1,80}$/.test(text)) return text;
  return onlyRun(text, await runsFitting(archive, text)).id;
}
