import { DynamoDBClient, paginateQuery, type QueryCommandInput } from '@aws-sdk/client-dynamodb';
import {
  DescribeExecutionCommand,
  type ExecutionStatus,
  ListExecutionsCommand,
  paginateListExecutions,
  SFNClient,
} from '@aws-sdk/client-sfn';
import { SystemTable } from '../../contract/system-client';
import { causeOf } from '../../contract/cause';
import { isObject } from '../../contract/json';
import { fromFlatItem, runKey, type SystemKey } from '../../contract/system-rows';
import { DOUBT_PREFIX, type Listing, LISTING_INDEX, type RunRow } from '../../contract/system-table';
import { inBatches } from '../batches';
import { OperationError } from '../errors';
import type { MachineOutline } from '../outline';
import type { Target } from '../target';
import { Debts, originIn } from './debts';
import { ExpressLog } from './express';
import { newestRuns, type RunFilter } from './newest';
import { noSuchRun } from './only-run';
import { historyPages } from './pages';
import { errorOf, identify, parseArn, type RunEvent, type RunSummary, textIn } from './run';
import { summaryOfEvents, summaryOfRow } from './summaries';

export interface FoundRun {
  readonly summary: RunSummary;
  readonly input?: string;
  readonly row?: RunRow;
  history(): Promise<RunEvent[]>;
}

/** A row that asks for an operator's attention. */
export type Listed = RunRow & SystemKey & { readonly lease?: number };

/** Finds an app's runs: Standard ones in Step Functions, Express ones in their log, failed ones in the system table. */
export class RunArchive {
  readonly sfn: SFNClient;
  readonly table: SystemTable;
  readonly debts: Debts;
  readonly log: ExpressLog;
  private readonly dynamo: DynamoDBClient;

  constructor(readonly target: Target) {
    this.sfn = new SFNClient({ ...target.sdk, maxAttempts: 10 });
    this.dynamo = new DynamoDBClient({ ...target.sdk, maxAttempts: 10 });
    this.table = new SystemTable(this.dynamo, target.names.systemTable);
    this.debts = new Debts(this.dynamo, this.table, target.names.systemTable);
    this.log = new ExpressLog(target);
  }

  /** The newest runs of the app's actions. */
  async list(filter: RunFilter): Promise<RunSummary[]> {
    const listed: RunSummary[] = [];
    for await (const runs of inBatches(await newestRuns(this, filter), 25))
      listed.push(...(await Promise.all(runs.map((run) => this.withRow(run)))));
    return listed;
  }

  /** The failed runs that nobody has retried or given up, newest first. `failedRuns` first lists the calls that were cut off. */
  async failed(): Promise<(RunSummary & { rows: Listed[] })[]> {
    const died = (await this.listed('leased')).filter(({ lease = 0 }) => lease < Date.now());
    const runs = await Promise.all(
      [...(await this.listed('failed')), ...died].map(async (row) => ({
        ...summaryOfRow(this.target.machines, row),
        ...(await this.wentOn(row)),
        rows: [row],
      })),
    );
    const owing = await this.owing();
    const withDebts = withDoubtsJoined(runs).map((run) => {
      const { rows = [], owesUndo } = owing.find(({ id }) => id === run.id) ?? {};
      return { ...run, owesUndo, rows: [...run.rows, ...rows] };
    });
    const unlisted = owing.filter(({ id }) => !runs.some((run) => run.id === id));
    return [...withDebts, ...unlisted].sort((a, b) => (b.stopped ?? 0) - (a.stopped ?? 0));
  }

  /** The runs that have ended before they had run their undo. No event is needed to find them. */
  private async owing(): Promise<(RunSummary & { rows: Listed[] })[]> {
    const rows = await this.listed('owing');
    const open = new Set<string>();
    for (const name of new Set(rows.map(({ execution = '' }) => parseArn(execution).machine)))
      for await (const { arn } of this.standardRuns({ name }, 'RUNNING')) open.add(arn);

    const found = [];
    for (const row of rows.filter(({ execution = '' }) => !open.has(execution))) {
      if (!(await this.debts.anyNote(originIn(row)))) continue;
      const { summary = summaryOfRow(this.target.machines, row) } = (await this.describe(row.execution ?? '')) ?? {};
      if (!['RUNNING', 'SUCCEEDED'].includes(summary.status)) found.push({ ...summary, owesUndo: true, rows: [row] });
    }
    return found;
  }

  /** A run that has caught a failure is listed for an undo that failed, and may itself have ended in any way. */
  private async wentOn({ pk, sk, run = '' }: Listed): Promise<Pick<RunSummary, 'status'> | undefined> {
    if (pk !== runKey(run).pk || sk === runKey(run).sk) return undefined;
    const found = await this.find(run).catch((error: unknown) => {
      if (!(error instanceof OperationError)) throw error;
    });
    return { status: found?.summary.status ?? 'UNKNOWN' };
  }

  /** `around` is a time within the run, which spares a search of the log. */
  async find(id: string, around?: number): Promise<FoundRun> {
    if (!/^[\w-]{1,80}$/.test(id)) throw new OperationError(`${id} is not a run's id. rise runs lists them.`);
    const row = await this.table.get<RunRow>(runKey(id));
    for (const arn of row?.execution === undefined ? this.standardArns(id) : [row.execution]) {
      const found = parseArn(arn).isExpress ? undefined : await this.describe(arn);
      if (found) return { ...found, row };
    }
    const found = await this.findExpress(id, around ?? row?.time);
    if (found) return { ...found, row };
    // Its history has expired, and its row has not.
    if (row?.execution !== undefined)
      return { summary: summaryOfRow(this.target.machines, row), row, history: () => Promise.resolve([]) };
    throw noSuchRun(id);
  }

  /** Every run of the app's actions that is still there. */
  async *all(): AsyncGenerator<FoundRun> {
    const withRow = async (found: FoundRun) => ({
      ...found,
      row: await this.table.get<RunRow>(runKey(found.summary.id)),
    });
    for (const machine of this.target.machines.filter(
      ({ id, type }) => type === 'STANDARD' && !id.startsWith('system.'),
    )) {
      for await (const { arn } of this.standardRuns(machine, undefined)) {
        const found = await this.describe(arn);
        if (found) yield await withRow(found);
      }
    }
    for await (const [arn, events] of this.log.histories()) {
      const found = this.foundInLog(arn, events);
      if (!found.summary.action.startsWith('system.')) yield found.summary.error ? await withRow(found) : found;
    }
  }

  async describe(executionArn: string): Promise<FoundRun | undefined> {
    const described = await this.sfn.send(new DescribeExecutionCommand({ executionArn })).catch((error: unknown) => {
      if (!isObject(error) || error.name !== 'ExecutionDoesNotExist') throw error;
    });
    if (!described) return undefined;
    const { input, status = '', startDate, stopDate } = described;
    const times = { started: startDate?.getTime(), stopped: stopDate?.getTime() };
    const summary = {
      ...identify(executionArn, this.target.machines),
      status,
      ...times,
      caller: causeOf(input).caller,
      error: errorOf(described),
    };
    return { summary, input, history: () => this.standardHistory(executionArn) };
  }

  /** The child run that a part has started. There is none if the part was stopped at once. */
  async partOf(mapRunArn: string): Promise<FoundRun | undefined> {
    const { executions: [child] = [] } = await this.sfn.send(new ListExecutionsCommand({ mapRunArn }));
    return child?.executionArn === undefined ? undefined : this.describe(child.executionArn);
  }

  private async findExpress(id: string, around?: number): Promise<FoundRun | undefined> {
    const [arn, events] = (await this.log.history(id, around)) ?? [];
    return arn === undefined || !events ? undefined : this.foundInLog(arn, events);
  }

  async loggedRunsFitting(text: string): Promise<RunSummary[]> {
    const found = await this.log.newestFitting(text);
    return found.map(([arn, events]) => summaryOfEvents(this.target.machines, arn, events));
  }

  private foundInLog(arn: string, events: RunEvent[]): FoundRun {
    return {
      summary: summaryOfEvents(this.target.machines, arn, events),
      input: textIn(events[0]?.details, 'input'),
      history: () => Promise.resolve(events),
    };
  }

  close(): void {
    this.sfn.destroy();
    this.dynamo.destroy();
    this.log.close();
  }

  /** Step Functions lists a Standard run without its caller and its error. */
  async withRow(run: RunSummary): Promise<RunSummary> {
    const row = parseArn(run.arn).isExpress ? undefined : await this.table.get<RunRow>(runKey(run.id));
    if (!row) return run;
    const { caller, error, failedUndos } = summaryOfRow(this.target.machines, row);
    return { ...run, caller, ...(row.failure !== undefined && { error, failedUndos }) };
  }

  /** Where a run that has no row may be. A caller's run is named by one UUID, as is one that Scheduler starts. */
  private standardArns(id: string): string[] {
    const { machines, machineArnPrefix } = this.target;
    const isHttp = (machine: MachineOutline) => /^(?:api|public)\./.test(machine.id);
    const isScheduled = ({ id, steps: [first] }: MachineOutline) =>
      id.startsWith('events.') && !(first?.event ?? first?.subscription);
    const fits = (machine: MachineOutline) =>
      id.length === 36 ? isHttp(machine) || isScheduled(machine) : !isHttp(machine);
    const possible = machines.filter((machine) => machine.type === 'STANDARD' && fits(machine));
    return possible.map(({ name }) => `${machineArnPrefix.replace(/stateMachine:$/, 'execution:')}${name}:${id}`);
  }

  /** In AWS's order: by the time at which each ended, or began if it is open. */
  async *standardRuns(
    { name }: Pick<MachineOutline, 'name'>,
    status: string | undefined,
    pageSize?: number,
  ): AsyncGenerator<RunSummary> {
    const request = {
      stateMachineArn: this.target.machineArnPrefix + name,
      statusFilter: status as ExecutionStatus | undefined,
    };
    try {
      for await (const { executions = [] } of paginateListExecutions({ client: this.sfn, pageSize }, request)) {
        for (const { executionArn = '', status = '', startDate, stopDate } of executions) {
          yield {
            ...identify(executionArn, this.target.machines),
            status,
            started: startDate?.getTime(),
            stopped: stopDate?.getTime(),
          };
        }
      }
    } catch (error) {
      // The action is in the source, and has not been deployed yet.
      if (!isObject(error) || error.name !== 'StateMachineDoesNotExist') throw error;
    }
  }

  private async standardHistory(executionArn: string): Promise<RunEvent[]> {
    const history: RunEvent[] = [];
    for await (const page of historyPages(this.sfn, executionArn)) history.push(...page);
    return history;
  }

  listed(listing: Listing): Promise<Listed[]> {
    return this.rows({
      IndexName: LISTING_INDEX,
      KeyConditionExpression: 'listing = :listing',
      ExpressionAttributeValues: { ':listing': { S: listing } },
    });
  }

  /** A run's calls in doubt that are still listed. Unlike the list, this is never behind. */
  async doubtsOf(id: string): Promise<Listed[]> {
    const rows = await this.rows({
      ConsistentRead: true,
      KeyConditionExpression: 'pk = :run AND begins_with(sk, :doubts)',
      ExpressionAttributeValues: { ':run': { S: runKey(id).pk }, ':doubts': { S: DOUBT_PREFIX } },
    });
    return rows.filter(({ listing }) => listing !== undefined);
  }

  partition(pk: string): Promise<Listed[]> {
    return this.rows({
      ConsistentRead: true,
      KeyConditionExpression: 'pk = :pk',
      ExpressionAttributeValues: { ':pk': { S: pk } },
    });
  }

  private async rows(query: Omit<QueryCommandInput, 'TableName'>): Promise<Listed[]> {
    const request = { TableName: this.target.names.systemTable, ...query };
    const rows: Listed[] = [];
    for await (const { Items = [] } of paginateQuery({ client: this.dynamo }, request)) {
      rows.push(...Items.map(({ input, resume, ...item }) => fromFlatItem(item) as Listed));
    }
    return rows;
  }
}

/** A call in doubt has a row of its own, and is shown with its run. */
function withDoubtsJoined<Run extends RunSummary & { rows: Listed[] }>(runs: readonly Run[]): Run[] {
  const isDoubt = ({ rows }: Run) => rows[0]?.inDoubt !== undefined;
  const joined = runs.filter((run) => !isDoubt(run));
  for (const doubt of runs.filter(isDoubt)) {
    const at = joined.findIndex(({ id }) => id === doubt.id);
    const run = joined[at] ?? { ...doubt, rows: [] };
    const inDoubt = [...(run.inDoubt ?? []), doubt.rows[0]?.inDoubt ?? ''];
    joined[at < 0 ? joined.length : at] = { ...run, inDoubt, rows: [...run.rows, ...doubt.rows] };
  }
  return joined;
}
