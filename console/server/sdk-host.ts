import { DynamoDBClient, QueryCommand, type QueryCommandInput, ScanCommand } from '@aws-sdk/client-dynamodb';
import { inBatches } from '../../operations/batches';
import { OperationError } from '../../operations/errors';
import { RunArchive } from '../../operations/runs/archive';
import { listedTime, parseArn, type RunSummary } from '../../operations/runs/run';
import { runsFitting } from '../../operations/runs/search';
import type { Target } from '../../operations/target';
import type { App } from '../../translator/app';
import type { ConsoleHost, RecordedRun, RunsFilter } from './host';
import { pageRequest } from './items';
import { type Known, remembering } from './remembering';
import { sourceOf } from './same-source';
import { fitsFilter } from './search';

/** AWS tells of no change, so an open page asks again this often. */
const REFRESH_MS = 10_000;
/** AWS cannot list runs by their caller. A page of such a search looks at this many. */
const SEARCHED_FOR_CALLER = 200;

/** Gives the console any running app, through the AWS SDK alone. */
export function sdkConsoleHost(app: App, target: Target, given: Pick<ConsoleHost, 'aws' | 'listen'>): ConsoleHost {
  const [archive, dynamo] = [new RunArchive(target), new DynamoDBClient(target.sdk)];
  const known = remembering(archive);
  return {
    ...given,
    app: () => app,
    target: () => target,
    listRuns: (filter, limit) => listRuns(archive, known, filter, limit),
    readRun: (id) => readRun(known, app, id),
    summaryOf: (id, around) =>
      archive.find(id, around).then(
        ({ summary }) => summary,
        (error: unknown) => (error instanceof OperationError ? undefined : Promise.reject(error as Error)),
      ),
    readHistory: async (arn) => (await archive.describe(arn))?.history() ?? [],
    async listItems(filter, limit) {
      const request = pageRequest(target.names.table, filter, limit) as unknown as QueryCommandInput;
      const { Items = [], LastEvaluatedKey: last } = await (filter.pk === undefined
        ? dynamo.send(new ScanCommand(request))
        : dynamo.send(new QueryCommand(request)));
      return { items: Items, next: last && JSON.stringify(last) };
    },
    onRunChange: (listener) => void setInterval(listener, REFRESH_MS).unref(),
    durable: () => Promise.resolve(),
  };
}

/** `before` is the time at which a page's newest run began. */
async function listRuns(archive: RunArchive, known: Known, filter: RunsFilter, limit: number) {
  const { id, action, status, caller, before: until = Infinity } = filter;
  const size = caller === undefined ? limit : SEARCHED_FOR_CALLER;
  const found =
    id === undefined
      ? await archive.list({ action, status, until, limit: size + 1 })
      : (await runsFitting(archive, id)).filter((run) => listedTime(run) <= until);
  const next = found.slice(size).map(listedTime)[0];
  // The runs of one millisecond stay on one page.
  const whole = found.slice(0, size).filter((run) => listedTime(run) !== next);
  const page = whole.length > 0 ? whole : found.slice(0, size);
  const withCaller = async (run: RunSummary) =>
    caller === undefined || run.caller !== undefined || parseArn(run.arn).isExpress
      ? run
      : { ...run, caller: await known.callerOf(run.arn) };
  const runs: RunSummary[] = [];
  for await (const batch of inBatches(page, 10)) runs.push(...(await Promise.all(batch.map(withCaller))));
  return { runs: runs.filter((run) => fitsFilter(run, filter)), next: next && (whole.length > 0 ? next : next - 1) };
}

async function readRun(known: Known, app: App, id: string): Promise<RecordedRun> {
  const found = await known.find(await known.wholeId(id));
  const { summary, input } = found;
  const { isExpress, machine } = parseArn(summary.arn);
  const [history, definition] = await Promise.all([found.history(), known.definitionOf(summary.arn)]);
  const source = sourceOf(definition, app.machines.find(({ name }) => name === machine)?.definition);
  return {
    summary,
    input,
    history,
    definition,
    isDurable: !isExpress,
    source: isExpress && source === 'same' ? 'unknown' : source,
  };
}
