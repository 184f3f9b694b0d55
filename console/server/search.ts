import { chainIdOf } from '../../contract/chain-id';
import { fitsId } from '../../contract/run-ids';
import { Journal } from '../../operations/audit/journal';
import type { RowKey } from '../../operations/audit/record';
import { inBatches } from '../../operations/batches';
import { OperationError } from '../../operations/errors';
import { failedRuns } from '../../operations/recovery/calls-in-doubt';
import { RunArchive } from '../../operations/runs/archive';
import type { RunSummary } from '../../operations/runs/run';
import { type ConsoleHost, type RunsFilter, UNRESOLVED } from './host';
import { using } from './using';

const PAGE = 50;

export const fitsFilter = (run: RunSummary, { action, status, caller, id = '' }: RunsFilter): boolean =>
  (action ?? run.action) === run.action &&
  (status ?? run.status) === run.status &&
  (caller ?? run.caller) === run.caller &&
  fitsId(run.id, id);

type Search = Omit<RunsFilter, 'status'> & Partial<RowKey> & { status?: RunsFilter['status'] | typeof UNRESOLVED };

export async function listRuns(host: ConsoleHost, { pk, sk, status, ...rest }: Search) {
  if (status === UNRESOLVED) {
    if ((pk ?? sk) !== undefined) throw new OperationError('The runs that need attention cannot be searched by row.');
    return unresolvedRuns(host, rest);
  }
  const filter = { ...rest, status };
  if (pk === undefined && sk === undefined) return host.listRuns(filter, PAGE);
  if (pk === undefined || sk === undefined) throw new OperationError("A row's key is its pk and its sk. Give both.");
  if (!host.app().config.journal) throw new OperationError('Only the journal knows who wrote a row, and it is off.');
  const { runs, next } = await using(host, Journal, (journal) => writersOf({ pk, sk }, journal, filter.before));
  const known: RunSummary[] = [];
  for await (const batch of inBatches(runs, 10))
    known.push(
      ...(await Promise.all(batch.map(async (run) => ({ ...run, ...(await host.summaryOf(run.id, run.started)) })))),
    );
  return { runs: known.filter((run) => fitsFilter(run, filter)), next };
}

/** `before` is how many the earlier pages had. */
async function unresolvedRuns(host: ConsoleHost, { before = 0, ...filter }: RunsFilter) {
  const fitting = (await using(host, RunArchive, failedRuns)).filter((run) => fitsFilter(run, filter));
  const runs = fitting.slice(before, before + PAGE).map(({ rows, ...run }): RunSummary => run);
  return { runs, next: fitting.length > before + PAGE ? before + PAGE : undefined };
}

/** The runs behind a page of a row's records, newest first. A record outlasts its run's history. */
async function writersOf(key: RowKey, journal: Journal, before = Infinity) {
  const id = chainIdOf(key);
  const last = Math.min(before - 1, (await journal.head(id))?.seq ?? 0);
  const runs = new Map<string, RunSummary>();
  for await (const { seq, record: { run, action = '', time = '' } = {} } of journal.chain(id, last - PAGE)) {
    if (seq > last) break;
    if (run !== undefined) runs.set(run, { id: run, action, status: 'UNKNOWN', started: Date.parse(time), arn: '' });
  }
  return { runs: [...runs.values()].reverse(), next: last > PAGE ? last - PAGE + 1 : undefined };
}
