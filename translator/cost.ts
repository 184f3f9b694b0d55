import { isObject, type Json } from '../contract/json';
import { mapValues } from '../contract/rows';
import { identifyState, isFailing } from '../contract/states';
import { logLevelOf, type TranslatedAction } from './app';
import { isZoned } from './asl/scheduler';
import { type Branch, branchesOf, type State, type TaskState } from './asl/types';
import { isOverHttp } from './parse/actions';

/** Dollars in us-east-1, in the first tier and without the free one. */
export const RATES = {
  date: '2026-12',
  region: 'us-east-1',
  perMillion: {
    transitions: 25,
    expressRuns: 1,
    readUnits: 0.125,
    writeUnits: 0.625,
    httpRequests: 1,
    lambdaRequests: 0.2,
    events: 1,
    zonedStarts: 1,
    pipeRequests: 0.4,
  },
  perGbSecond: { express: 0.00001667, lambda: 0.0000133334 },
  perGbOfLogs: 0.5,
} as const;

/** What cannot be known from a definition. */
export const ASSUMED = { msPerCall: 25, msPerUsersCall: 300, msPerOutsideCall: 300, bytesPerLogEvent: 1000 } as const;

const GB = { express: 1 / 16, lambda: 1 / 2 };

/** For a million records, heard or not: the pipe, the bus, and an Express run of a tenth of a second that reads each. */
const DOLLARS_OF_CHANGES =
  (['pipeRequests', 'events', 'expressRuns', 'readUnits'] as const).reduce(
    (sum, rate) => sum + RATES.perMillion[rate],
    0,
  ) +
  0.1 * GB.express * RATES.perGbSecond.express * 1e6;

export interface Cost {
  readonly id: string;
  readonly type: TranslatedAction['type'];
  readonly states: number;
  readonly awsCalls: number;
  readonly dynamoCalls: number;
  /** The calls to `config.services`. What those services charge for their work is not in the price. */
  readonly outsideCalls: number;
  /** The dollars for a million runs, and what they go to. */
  readonly dollars: number;
  readonly parts: Readonly<Record<'stepFunctions' | 'dynamoDb' | 'logs' | 'other', number>>;
}

const isDetour = (name: string) =>
  ['failing', 'recording', 'resuming', 'turn', 'back-off'].includes(identifyState(name).role);

const isTask = (state: State): state is TaskState => state.Type === 'Task';

const beginsPart = (name = '') => identifyState(name).purpose === 'begin part';

/** A write that an earlier run has made is skipped by a way with more states, which is not the usual one. */
const weightOf = (path: readonly State[]) =>
  path.filter((state) => state.Type === 'Task' && /:(?:put|update|delete|transact)/.test(state.Resource)).length;

/** The states of the longest way to succeed without a retry, where each loop has one item. */
function longestPath({ StartAt, States }: Branch, avoids = isDetour): State[] | undefined {
  const known = new Map<string, State[] | undefined>();
  function from(name: string): State[] | undefined {
    const state = States[name];
    if (known.has(name) || !state || state.Type === 'Fail' || avoids(name)) return known.get(name);
    // A way that comes back here is a retry.
    known.set(name, undefined);
    const onward =
      state.Type === 'Choice'
        ? [...state.Choices.map(({ Next }) => Next), state.Default]
        : ['Next' in state ? state.Next : undefined];
    // A loop of one item runs in parts only if it has no other way.
    const [rest] = onward
      .filter((next) => state.Type !== 'Choice' || next === state.Default || !beginsPart(next))
      .map((next) => (next === undefined ? [] : from(next)))
      .filter((path) => path !== undefined)
      .sort((a, b) => weightOf(b) - weightOf(a) || b.length - a.length);
    known.set(name, rest && [state, ...branchesOf(state).flatMap(usualPath), ...rest]);
    return known.get(name);
  }
  return from(StartAt);
}

/** Where every way leads through a failure that is caught, that is the usual one. */
const usualPath = (branch: Branch): State[] =>
  longestPath(branch) ?? longestPath(branch, (name) => isDetour(name) && !isFailing(name)) ?? [];

/** The Tasks with which steps call a service of `config.services`. */
function outsideTasksOf({ definition, steps }: TranslatedAction): Set<State> {
  const calling = new Set(steps.flatMap(({ name, traits }) => (traits.callsOut ? name : [])));
  const tasksIn = ({ States }: Branch): State[] =>
    Object.entries(States).flatMap(([name, state]) => {
      const { step = '', purpose } = identifyState(name);
      const isOutside = state.Type === 'Task' && purpose === undefined && calling.has(step);
      return isOutside ? state : branchesOf(state).flatMap(tasksIn);
    });
  return new Set(tasksIn(definition));
}

function transactionParts({ Arguments }: TaskState): readonly Json[] {
  const parts = isObject(Arguments) ? Arguments.TransactItems : undefined;
  return Array.isArray(parts) ? parts : [];
}

function dynamoDollars(tasks: readonly TaskState[]): number {
  const calls = (pattern: RegExp) => tasks.filter(({ Resource }) => pattern.test(Resource)).length;
  // Each part of a transaction costs double.
  const writeUnits = calls(/dynamodb:(?:put|update|delete)/) + tasks.flatMap(transactionParts).length * 2;
  return calls(/dynamodb:(?:get|query)/) * RATES.perMillion.readUnits + writeUnits * RATES.perMillion.writeUnits;
}

/** The dollars for a million events that each wake one run. */
export function costOfRouter({ definition }: Pick<TranslatedAction, 'definition'>): number {
  const path = longestPath(definition, (name) => name === 'hand on') ?? [];
  return Math.round((path.length + 2) * RATES.perMillion.transitions + dynamoDollars(path.filter(isTask)));
}

export function costOf(action: TranslatedAction): Cost {
  const { id, type, section, definition } = action;
  const path = usualPath(definition);
  const tasks = path.filter(isTask);
  const calling = outsideTasksOf(action);
  const [outside, own] = [tasks.filter((task) => calling.has(task)), tasks.filter((task) => !calling.has(task))];
  const calls = (pattern: RegExp, among = own) => among.filter(({ Resource }) => pattern.test(Resource)).length;
  const { perMillion, perGbSecond } = RATES;
  const [isExpress, isHttp] = [type === 'EXPRESS', isOverHttp(section)];
  const usersSeconds = (calls(/:lambda:/) * ASSUMED.msPerUsersCall) / 1000;
  // Step Functions charges nothing more for a call to the outside than for any Task. Waiting for a worker is free.
  const answered = outside.length - calls(/\.waitForTaskToken$/, outside);
  const seconds =
    (Math.max(tasks.length, 1) * ASSUMED.msPerCall + answered * ASSUMED.msPerOutsideCall) / 1000 + usersSeconds;
  const logEvents = isExpress && logLevelOf(action) === 'ALL' ? 2 + path.length * 2 + tasks.length * 3 : 0;
  const lambdaSeconds = usersSeconds + (isHttp ? seconds + ASSUMED.msPerCall / 1000 : 0);
  const parts = {
    // A Standard run's start and end count as transitions. An Express run is billed by the tenth of a second.
    stepFunctions: isExpress
      ? perMillion.expressRuns + (Math.ceil(seconds * 10 - 1e-9) / 10) * GB.express * perGbSecond.express * 1e6
      : (path.length + 2) * perMillion.transitions,
    // The gateway looks twice for a durable reply.
    dynamoDb: dynamoDollars(own) + (isHttp && !isExpress ? 2 * perMillion.readUnits : 0),
    logs: ((logEvents * ASSUMED.bytesPerLogEvent * 1e6) / 2 ** 30) * RATES.perGbOfLogs,
    other:
      (isHttp ? perMillion.httpRequests + perMillion.lambdaRequests : 0) +
      calls(/:lambda:invoke\b/, tasks) * perMillion.lambdaRequests +
      lambdaSeconds * GB.lambda * perGbSecond.lambda * 1e6 +
      calls(/:events:/) * perMillion.events +
      (action.rules.some(isZoned) ? perMillion.zonedStarts : 0) +
      (action.steps[0]?.subscription ? DOLLARS_OF_CHANGES : 0),
  };
  const cents = (dollars: number) => Math.round(dollars * 100) / 100;
  const dollars = cents(Object.values(parts).reduce((sum, part) => sum + part, 0));
  return {
    id,
    type,
    states: path.length,
    awsCalls: tasks.length,
    dynamoCalls: calls(/dynamodb:/),
    outsideCalls: outside.length,
    dollars,
    parts: mapValues(parts, cents) as Cost['parts'],
  };
}
