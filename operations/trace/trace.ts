import { type Cause, causeOf } from '../../contract/cause';
import { isObject, tryParseJson } from '../../contract/json';
import { failedUndosIn } from '../../contract/outcome';
import type { FoundRun, RunArchive } from '../runs/archive';
import { runJson, timeOf } from '../runs/format';
import { type RunEvent, type RunSummary, textIn } from '../runs/run';
import { Children } from './children';
import { visitsWithIndexes } from './items';
import { type CausedRun, linksOf } from './links';
import { withoutTaskTokens } from './task-tokens';
import { type Extent, type View, viewOf } from './view';

const TRACE_FORMAT = 1;

export interface Trace extends RunSummary, View {
  readonly isPrivate: boolean;
  /** False if its history has expired, or its log lacks events or a part of their data. */
  readonly isComplete: boolean;
  /** The errors of AWS's calls, where `traces: 'failures'` has kept no more than those. */
  readonly faults?: readonly { readonly error: string; readonly cause?: string }[];
  /** The event that started it, and the run that emitted that. */
  readonly causedBy?: Pick<Cause, 'event' | 'run'>;
  /** The run and the step that have called it. */
  readonly calledBy?: Pick<Cause, 'run' | 'step'>;
  readonly caused: readonly CausedRun[];
  /** The runs that were waiting for an event which it has emitted. */
  readonly woke: readonly CausedRun[];
  /** The first run of the line that it resumes, and the run that took its place. */
  readonly resumes?: string;
  readonly retriedAs?: string;
  /** The run whose undos it pays, if that is all that it does. */
  readonly undoes?: string;
}

/** In a log, AWS cuts data that would take an event over the size limit, and says so in a member beside it. */
const wasTruncated = ({ details = {} }: RunEvent) =>
  Object.entries(details).some(
    ([name, member]) => name.endsWith('Details') && isObject(member) && member.truncated === true,
  );

const isWhole = (history: readonly RunEvent[]) => history.at(-1)?.id === history.length && !history.some(wasTruncated);

const hasOnlyErrors = (history: readonly RunEvent[]) =>
  history.length > 0 && !history.some(({ type }) => type === 'ExecutionStarted' || type.endsWith('StateExited'));

const faultsIn = (history: readonly RunEvent[]) =>
  history
    .filter(({ type }) => type === 'TaskFailed' || type === 'TaskTimedOut')
    .map(({ details }) => ({ error: textIn(details, 'error') ?? '', cause: textIn(details, 'cause') }));

export async function traceOf(found: FoundRun, archive: RunArchive, extent: Extent = 'whole'): Promise<Trace> {
  const { row, input } = found;
  const machine = archive.target.machines.find(({ id }) => id === found.summary.action);
  const history = await found.history();
  const isPrivate =
    history[0]?.type === 'ExecutionStarted' && !wasTruncated(history[0])
      ? input === undefined
      : (machine?.isPrivate ?? false);
  // AWS logs the cause of an error even where it logs no data.
  const { error } = found.summary;
  const summary = isPrivate
    ? { ...found.summary, error: error && { code: error.code, step: error.step } }
    : found.summary;
  const own = visitsWithIndexes(
    isPrivate
      ? history.map((event) => ({ ...event, details: event.details && { ...event.details, cause: undefined } }))
      : history,
  );
  const children = new Children(archive);
  const view = await viewOf({ own, run: summary, machine, children }, extent);
  const { event, run, step } = causeOf(input);
  const parsed = tryParseJson(input ?? '');
  const retry = isObject(parsed) && isObject(parsed.retry) ? parsed.retry : undefined;
  const undoes = textIn(retry, 'undoes');
  const inDoubt = new Set(view.steps.flatMap(({ step, call }) => (call?.inDoubt ? step : [])));
  const trace = {
    ...summary,
    ...(inDoubt.size > 0 && { inDoubt: [...inDoubt] }),
    ...failedUndosIn(row?.undone),
    isPrivate,
    isComplete: isWhole(history) && summary.status !== 'UNKNOWN' && !children.hasLost,
    faults: machine?.logsOnlyErrors && !isPrivate && hasOnlyErrors(history) ? faultsIn(history) : undefined,
    causedBy: event && { event, run },
    calledBy: step === undefined ? undefined : { run, step },
    ...(await linksOf({ id: summary.id, ...view }, machine, archive)),
    resumes: undoes === undefined ? textIn(retry, 'origin') : undefined,
    undoes,
    retriedAs: row?.retriedAs,
    ...view,
  };
  return withoutTaskTokens(trace, view.states);
}

const timed = <Timed extends { started: number; stopped?: number }>(each: Timed) => ({
  ...each,
  started: timeOf(each.started),
  stopped: timeOf(each.stopped),
});

/** As commands print it. A step's state before and after is in its states. */
export function traceJson(trace: Trace) {
  const { isPrivate, causedBy, calledBy, caused, woke, resumes, undoes, retriedAs, folds } = trace;
  return {
    v: TRACE_FORMAT,
    ...runJson(trace),
    private: isPrivate,
    complete: trace.isComplete,
    faults: trace.faults,
    ...{ causedBy, calledBy, caused, resumes, undoes, retriedAs },
    woke: woke.length > 0 ? woke : undefined,
    folds: folds.length > 0 ? folds : undefined,
    steps: trace.steps.map(({ before, after, step: source, call, ...step }) => ({
      ...timed(step),
      call: call && { ...call, attempts: call.attempts.map(timed) },
    })),
    states: trace.states.map((visit) => ({
      ...visit,
      ...{ entered: timeOf(visit.entered), exited: timeOf(visit.exited) },
      calls: visit.calls.map(({ started, stopped, due, hasFailed, ...call }) => call),
    })),
  };
}
