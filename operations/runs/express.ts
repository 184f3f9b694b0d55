import {
  CloudWatchLogsClient,
  type FilterLogEventsRequest,
  paginateFilterLogEvents,
} from '@aws-sdk/client-cloudwatch-logs';
import { isObject, tryParseJson } from '../../contract/json';
import { fitsId, stemOf } from '../../contract/run-ids';
import type { Target } from '../target';
import { parseArn, type RunEvent } from './run';

interface Span {
  readonly startTime: number;
  readonly endTime?: number;
}

interface Among {
  /** Only the streams of the machine with this name are read. */
  readonly machine?: string;
  /** Runs that began later may be left out. */
  readonly until?: number;
  /** Gives the time before which no run is wanted any more. */
  readonly since: () => number;
  /** Runs that are too old to be open may be left out. */
  readonly onlyRecent?: boolean;
}

type Filter = Omit<FilterLogEventsRequest, 'logGroupName'>;

/** The newest runs are found in spans that reach further and further back. A span is read whole, so the first are short. */
const FIRST_SPAN_MS = 1000;
const growthOf = (length: number) => (length < 30_000 ? 2 : length < 90 * 86_400_000 ? 6 : Infinity);
/** Five minutes, and a little for the end to be logged. */
const LONGEST_RUN_MS = 310_000;

const BAD_ENDS = { FAILED: 'ExecutionFailed', TIMED_OUT: 'ExecutionTimedOut' };

const streamsOf = (machine: string | undefined) => machine && `states/${machine}/`;
const laterFirst = ([, [a]]: [string, RunEvent[]], [, [b]]: [string, RunEvent[]]) => (b?.time ?? 0) - (a?.time ?? 0);

/** The histories of Express runs, which are only in their log group. */
export class ExpressLog {
  private readonly client: CloudWatchLogsClient;

  constructor(private readonly target: Target) {
    this.client = new CloudWatchLogsClient({ ...target.sdk, maxAttempts: 10 });
  }

  /** The first and the last event of each run, by its ARN, newest first. */
  async *ends({ machine, until = Infinity, since, onlyRecent }: Among): AsyncGenerator<[string, RunEvent[]]> {
    const open = new Map<string, RunEvent[]>();
    const logStreamNamePrefix = streamsOf(machine);
    for (const span of spans(until + LONGEST_RUN_MS)) {
      if ((span.endTime ?? Infinity) < since()) return;
      if (onlyRecent && (span.endTime ?? Infinity) < Date.now() - 2 * LONGEST_RUN_MS) return;
      await this.read({ filterPattern: '{ $.type = "Execution*" }', logStreamNamePrefix, ...span }, open);
      // The start of a run may be in the next span, or not have been logged at all.
      const isWhole = ([first]: RunEvent[]) => first?.id === 1 || (first?.time ?? 0) - LONGEST_RUN_MS > span.startTime;
      const whole = [...open].filter(([arn, events]) => isWhole(events) || this.logsNoStart(arn));
      for (const [arn] of whole) open.delete(arn);
      yield* whole.sort(laterFirst);
    }
  }

  /** The runs that have ended so, last to end first. Few do, so the rest of each is fetched by itself. */
  async *endedBadly(
    status: keyof typeof BAD_ENDS,
    { machine, until = Infinity, since }: Among,
  ): AsyncGenerator<[string, RunEvent[]]> {
    const filter = { filterPattern: `{ $.type = "${BAD_ENDS[status]}" }`, logStreamNamePrefix: streamsOf(machine) };
    for (const span of spans(until + LONGEST_RUN_MS)) {
      if ((span.endTime ?? Infinity) < since()) return;
      const found = new Map<string, RunEvent[]>();
      await this.read({ ...filter, ...span }, found);
      for (const [arn, events] of [...found].sort(laterFirst)) {
        const time = events[0]?.time ?? 0;
        if (time < since()) return;
        const whole = this.logsNoStart(arn)
          ? undefined
          : await this.history(parseArn(arn).id, time, parseArn(arn).machine);
        yield whole?.[0] === arn ? whole : [arn, events];
      }
    }
  }

  /** Every history, from one pass over the log. Only the runs that overlap in time are held at once. */
  async *histories(): AsyncGenerator<[string, RunEvent[]]> {
    const open = new Map<string, RunEvent[]>();
    for await (const [arn, event] of this.events({})) {
      const known = add(open, arn, event);
      const last = known.at(-1);
      if (last?.id === known.length && /^Execution(?!Started)/.test(last.type) && open.delete(arn)) yield [arn, known];
      for (const [oldest, events] of open) {
        if ((events[0]?.time ?? 0) + 2 * LONGEST_RUN_MS > event.time) break;
        open.delete(oldest);
        yield [oldest, events];
      }
    }
    yield* open;
  }

  /** `around` is a time within the run, if one is known. */
  async history(id: string, around?: number, machine?: string): Promise<[string, RunEvent[]] | undefined> {
    const found = new Map<string, RunEvent[]>();
    const near =
      around === undefined ? undefined : [{ startTime: around - LONGEST_RUN_MS, endTime: around + LONGEST_RUN_MS }];
    for (const span of near ?? spans()) {
      await this.read(
        { filterPattern: `{ $.execution_arn = "*:${id}:*" }`, logStreamNamePrefix: streamsOf(machine), ...span },
        found,
      );
      const [[first] = []] = found.values();
      if (first && (first.id === 1 || first.time - LONGEST_RUN_MS > span.startTime)) break;
    }
    return [...found][0];
  }

  /** The runs whose ids fit a text, from the newest span that has any. */
  async newestFitting(text: string): Promise<[string, RunEvent[]][]> {
    const found = new Map<string, RunEvent[]>();
    for (const span of spans()) {
      await this.read({ filterPattern: `{ $.execution_arn = "*-exp:${stemOf(text)}*" }`, ...span }, found);
      const fitting = [...found].filter(([arn]) => fitsId(parseArn(arn).id, text));
      if (fitting.length > 0) return fitting;
    }
    return [];
  }

  close(): void {
    this.client.destroy();
  }

  private logsNoStart(arn: string): boolean {
    const machine = this.target.machines.find(({ name }) => name === parseArn(arn).machine);
    return machine?.hidesSteps === true || machine?.logsOnlyErrors === true;
  }

  private async read(filter: Filter, into: Map<string, RunEvent[]>): Promise<void> {
    for await (const [arn, event] of this.events(filter)) add(into, arn, event);
  }

  private async *events(filter: Filter): AsyncGenerator<[string, RunEvent]> {
    const request = { logGroupName: this.target.names.logGroup, ...filter };
    // A page may be empty, and still have a next.
    for await (const { events = [] } of paginateFilterLogEvents(
      { client: this.client, stopOnSameToken: true },
      request,
    )) {
      for (const { message = '' } of events) {
        const logged = tryParseJson(message);
        if (!isObject(logged) || typeof logged.execution_arn !== 'string' || typeof logged.type !== 'string') continue;
        const { execution_arn: arn, type, details } = logged;
        const numbers = {
          id: Number(logged.id),
          previousEventId: Number(logged.previous_event_id),
          time: Number(logged.event_timestamp),
        };
        yield [arn, { ...numbers, type, details: isObject(details) ? details : undefined }];
      }
    }
  }
}

/** Keeps a run's events in order, and each once. */
function add(runs: Map<string, RunEvent[]>, arn: string, event: RunEvent): RunEvent[] {
  const known = runs.get(arn) ?? [];
  const before = known.findLastIndex(({ id }) => id <= event.id);
  if (known[before]?.id !== event.id) known.splice(before + 1, 0, event);
  runs.set(arn, known);
  return known;
}

function* spans(latest = Infinity): Generator<Span> {
  const now = Math.min(Date.now(), latest);
  let endTime = now === latest ? latest : undefined;
  for (let length = FIRST_SPAN_MS; endTime === undefined || endTime >= 0; length *= growthOf(length)) {
    const startTime = Math.max(now - length, 0);
    yield { startTime, endTime };
    endTime = startTime - 1;
  }
}
