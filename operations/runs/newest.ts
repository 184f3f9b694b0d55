import type { MachineOutline } from '../outline';
import type { RunArchive } from './archive';
import { listedTime, type RunSummary } from './run';
import { summaryOfEvents } from './summaries';

/*
 * Our lists are in the order in which runs began. AWS lists an ended run by the time at which it ended. No run ends before
 * it begins, so a list of AWS's is read until its runs have ended before the oldest run that we would show began.
 */

export interface RunFilter {
  readonly action?: string;
  readonly status?: string;
  /** Only runs that began at this time or before it. */
  readonly until?: number;
  readonly limit: number;
}

/** AWS lists only a few pages a second. */
export const MOST_LISTED = { pageSize: 1000, runs: 10_000 };

/** Passing over this many open runs is cheaper than asking for each of the other statuses. */
const OPEN_RUNS_PASSED = 50;
const ENDED = ['SUCCEEDED', 'FAILED', 'TIMED_OUT', 'ABORTED'];

/** The newest of the runs that it is offered. */
class Newest {
  readonly runs: RunSummary[] = [];
  private readonly seen = new Set<string>();

  constructor(readonly filter: RunFilter) {}

  /** A run that began before this cannot be among them. */
  get cutoff(): number {
    const last = this.runs[this.filter.limit - 1];
    return last ? listedTime(last) : 0;
  }

  /** Gives whether it is a new run that began in time. */
  offer(run: RunSummary): boolean {
    const { until = Infinity, limit } = this.filter;
    if (listedTime(run) > until || this.seen.has(run.arn)) return false;
    this.seen.add(run.arn);
    this.runs.splice(this.runs.findLastIndex((kept) => listedTime(kept) >= listedTime(run)) + 1, 0, run);
    if (this.runs.length > limit) this.runs.pop();
    return true;
  }
}

/** The newest runs of the app's actions, as Step Functions and the log tell of them. */
export async function newestRuns(archive: RunArchive, filter: RunFilter): Promise<RunSummary[]> {
  const machines = archive.target.machines.filter(({ id }) =>
    filter.action === undefined ? !id.startsWith('system.') : id === filter.action,
  );
  const newest = new Newest(filter);
  for (const machine of machines.filter(({ type }) => type === 'STANDARD')) {
    const isDone = await readStandard(archive, machine, filter.status, newest);
    // AWS does not say where the open runs stand among the others.
    if (!isDone && filter.status === undefined)
      for (const status of ENDED) await readStandard(archive, machine, status, newest);
  }
  // An action that is Standard now may have been Express.
  await readExpress(archive, machines, newest);
  return newest.runs;
}

/** False if it has stopped among open runs that are too old. */
async function readStandard(archive: RunArchive, machine: MachineOutline, status: string | undefined, newest: Newest) {
  const { until, limit } = newest.filter;
  const pageSize = until === undefined && limit < 25 ? undefined : MOST_LISTED.pageSize;
  let [offered, passed] = [0, 0];
  for await (const run of archive.standardRuns(machine, status, pageSize)) {
    if ((run.stopped ?? Infinity) < newest.cutoff) break;
    if (run.stopped === undefined && listedTime(run) < newest.cutoff && ++passed > OPEN_RUNS_PASSED) return false;
    if (newest.offer(run) && ++offered >= limit + MOST_LISTED.runs) break;
  }
  return true;
}

async function readExpress({ log, target }: RunArchive, machines: readonly MachineOutline[], newest: Newest) {
  const { status, until, limit } = newest.filter;
  const [only, ...others] = machines;
  // An Express run cannot be stopped.
  if (!only || status === 'ABORTED') return;
  const among = {
    machine: others.length === 0 ? only.name.replace(/-std$/, '-exp') : undefined,
    until,
    since: () => newest.cutoff,
  };
  const isBadEnd = status === 'FAILED' || status === 'TIMED_OUT';
  const logged = isBadEnd ? log.endedBadly(status, among) : log.ends({ ...among, onlyRecent: status === 'RUNNING' });
  let offered = 0;
  for await (const [arn, events] of logged) {
    const run = summaryOfEvents(target.machines, arn, events);
    if (!machines.some(({ id }) => id === run.action) || (status ?? run.status) !== run.status) continue;
    // Unlike the bad ends, these come in our own order.
    if (newest.offer(run) && !isBadEnd && ++offered >= limit) return;
  }
}
