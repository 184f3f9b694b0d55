import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { type JsonObject, tryParseJson } from '../../contract/json';
import { AwsError, type Operation, parseRequest } from '../aws/service';
import type { Executions } from './executions';
import { eventForAws, withoutData } from './history';
import { checkName, machineOf } from './machine-operations';
import { mapRunOf } from './map-run-operations';
import { isOversized } from './payload';
import { bookmarkOf, machineArnOf, type Run, STATUSES } from './runs';

const paging = (token: RegExp) => ({
  maxResults: z.int().min(0).max(1000).optional(),
  nextToken: z.string().regex(token).optional(),
});
const byArn = { executionArn: z.string() };
export const failureFields = { error: z.string().max(256).optional(), cause: z.string().max(32_768).optional() };

const start = z.strictObject({
  stateMachineArn: z.string(),
  name: z.string().optional(),
  input: z.string().default('{}'),
  traceHeader: z.string().optional(),
});
const WITHOUT_DATA = {
  ...{ input: undefined, output: undefined, error: undefined, cause: undefined },
  ...{ inputDetails: { included: false }, outputDetails: undefined },
};

const one = z.strictObject({ ...byArn, clientToken: z.string().optional() });
const described = one.extend({ includedData: z.enum(['ALL_DATA', 'METADATA_ONLY']).optional() });
const stop = z.strictObject({ ...byArn, ...failureFields });
const list = z
  .strictObject({
    stateMachineArn: z.string().optional(),
    mapRunArn: z.string().optional(),
    statusFilter: z.enum(STATUSES).optional(),
    ...paging(/^\d+(?:-\d+)?$/),
  })
  .refine(
    ({ stateMachineArn, mapRunArn }) => (stateMachineArn === undefined) !== (mapRunArn === undefined),
    'Give exactly one of stateMachineArn and mapRunArn',
  );
const history = z.strictObject({
  ...byArn,
  ...paging(/^\d+-\d+$/),
  reverseOrder: z.boolean().default(false),
  includeExecutionData: z.boolean().default(true),
});

const seconds = (time: number | undefined) => (time === undefined ? undefined : time / 1000);
const wrongType = () =>
  new AwsError('StateMachineTypeNotSupported', 'This operation is not supported by this type of state machine');

export function checkPayload(text: string, name: string, code: string): void {
  if (isOversized(text)) throw new AwsError('ValidationException', `The ${name} is over 262144 bytes.`);
  if (tryParseJson(text) === undefined) throw new AwsError(code, `Invalid ${name}: it is not JSON`);
}

function summaryOf(run: Run): JsonObject {
  const { arn, name, status, started, stopped, place } = run;
  const dates = { startDate: seconds(started), stopDate: seconds(stopped) };
  return { executionArn: arn, stateMachineArn: machineArnOf(run), mapRunArn: place?.mapRun, name, status, ...dates };
}

function descriptionOf(run: Run): JsonObject {
  const { input, output, error, cause } = run;
  const included = { included: true };
  return { ...summaryOf(run), input, inputDetails: included, output, outputDetails: included, error, cause };
}

export function executionOperations(
  executions: Executions,
): Record<string, Operation<JsonObject | Promise<JsonObject>>> {
  const { machines, runs, mapRuns, histories } = executions;

  function parseStart(request: JsonObject) {
    const { stateMachineArn, name = randomUUID(), input } = parseRequest(start, request);
    checkName(name);
    checkPayload(input, 'input', 'InvalidExecutionInput');
    return { revision: machineOf(machines, stateMachineArn).revision, name, input };
  }

  /** Step Functions knows nothing of an Express run. It is in the logs. */
  function runOf(arn: string): Run {
    if (!/^arn:[^:]+:states:[^:]*:[^:]*:execution:/.test(arn)) {
      throw new AwsError('InvalidArn', `Invalid Arn: 'Resource type not valid in this context: ${arn}'`);
    }
    const run = executions.find(arn);
    if (!run) throw new AwsError('ExecutionDoesNotExist', `Execution Does Not Exist: '${arn}'`);
    return run;
  }

  function standardMachineOf(stateMachineArn: string): string {
    const { name, type } = machineOf(machines, stateMachineArn).revision;
    if (type === 'EXPRESS') throw wrongType();
    return name;
  }

  return {
    StartExecution(request) {
      const { revision, name, input } = parseStart(request);
      const run = executions.start(revision, name, input);
      return { executionArn: run.arn, startDate: seconds(run.started) };
    },
    async StartSyncExecution(request) {
      const { revision, name, input } = parseStart(request);
      if (revision.type !== 'EXPRESS') throw wrongType();
      return descriptionOf(await new Promise((settle) => executions.start(revision, name, input, settle, true)));
    },
    DescribeExecution(request) {
      const { executionArn, includedData } = parseRequest(described, request);
      const run = runOf(executionArn);
      const obstacle = executions.redriveObstacle(run);
      return {
        ...descriptionOf(run),
        ...(includedData === 'METADATA_ONLY' && WITHOUT_DATA),
        redriveCount: run.redrives,
        redriveDate: seconds(run.redriven),
        redriveStatus: obstacle ? 'NOT_REDRIVABLE' : 'REDRIVABLE',
        redriveStatusReason: obstacle,
      };
    },
    DescribeStateMachineForExecution(request) {
      const run = runOf(parseRequest(one, request).executionArn);
      const { name, definition, roleArn } = machines.revision(run.revision);
      const ofChild = { mapRunArn: run.place?.mapRun, label: run.place?.label };
      return {
        stateMachineArn: machineArnOf(run),
        name,
        definition,
        roleArn,
        ...ofChild,
        updateDate: seconds(run.started),
      };
    },
    ListExecutions(request) {
      const { stateMachineArn = '', mapRunArn, statusFilter, maxResults, nextToken } = parseRequest(list, request);
      const size = maxResults || 100;
      const before = nextToken === undefined ? undefined : parseInt(nextToken);
      const found =
        mapRunArn === undefined
          ? runs.listAsAws(standardMachineOf(stateMachineArn), statusFilter, nextToken, size + 1)
          : mapRuns.children(mapRunOf(mapRuns, mapRunArn).arn, { status: statusFilter, before }, size + 1);
      const last = found.length > size ? found[size - 1] : undefined;
      const page = found.slice(0, size).map((run) => ({ ...summaryOf(run), itemCount: run.place && 1 }));
      return { executions: page, nextToken: last && (last.place ? String(last.place.item) : bookmarkOf(last)) };
    },
    GetExecutionHistory(request) {
      const { executionArn, maxResults, nextToken, ...options } = parseRequest(history, request);
      const [row, event] = nextToken?.split('-').map(Number) ?? [];
      const from = row === undefined || event === undefined ? undefined : { row, event };
      const { events, next } = histories.page(runOf(executionArn).id, maxResults || 100, options.reverseOrder, from);
      const page = events.map(({ details, ...event }) => {
        const kept =
          options.includeExecutionData || !details ? details : { ...withoutData(details), cause: details.cause };
        return eventForAws({ ...event, details: kept });
      });
      return { events: page, nextToken: next && `${next.row}-${next.event}` };
    },
    StopExecution(request) {
      const { executionArn, ...failure } = parseRequest(stop, request);
      executions.end(runOf(executionArn), { status: 'ABORTED', ...failure });
      return { stopDate: seconds(runOf(executionArn).stopped) };
    },
    RedriveExecution(request) {
      const run = runOf(parseRequest(one, request).executionArn);
      const obstacle = executions.redriveObstacle(run);
      if (obstacle) throw new AwsError('ExecutionNotRedrivable', `Execution Not Redrivable: '${obstacle}'`);
      executions.redrive(run);
      return { redriveDate: seconds(executions.clock.now()) };
    },
  };
}
