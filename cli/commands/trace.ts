import { isDeepStrictEqual } from 'node:util';
import type { Json } from '../../contract/json';
import type { MachineOutline } from '../../operations/outline';
import { wholeId } from '../../operations/runs/search';
import { shortened } from '../../contract/text';
import { undoneBy } from '../../operations/recovery/successor';
import { awsConsoleUrl } from '../aws-console';
import { callLines } from '../call-lines';
import { actorName, nameOf, resumedLine } from '../../operations/audit/record';
import { byMember, changeLine } from '../../operations/changes';
import { CommandError } from '../errors';
import { count, say, sayJsonLines, table } from '../output';
import { RunArchive } from '../../operations/runs/archive';
import { errorLine, errorLines, timeOf, took } from '../../operations/runs/format';
import { definitionNow, definitionOf } from '../../operations/runs/definitions';
import { parseArn } from '../../operations/runs/run';
import type { Target } from '../../operations/target';
import { findTarget, type TargetOptions } from '../target';
import type { Fold } from '../../operations/trace/fold';
import { type Selection, isWithin } from '../../operations/trace/selection';
import type { TracedStep } from '../../operations/trace/steps';
import { type Trace, traceJson, traceOf } from '../../operations/trace/trace';
import { waitsOf } from '../../operations/trace/waits';

const LONGEST_VALUE = 100;
/** What was sent and answered is often what a reader has come for. */
const LONGEST_IN_CALL = 400;

const INCOMPLETE = 'Its history is not all there, so steps may be missing or misplaced, and data cut off.';
const CHANGED = 'The action has changed since this run, so a source line may belong to another step.';
const ONLY_ERRORS = "The action has traces: 'failures', so only its errors were kept.";

interface TraceOptions extends TargetOptions {
  readonly item?: Selection;
  readonly all?: boolean;
}

export async function trace(given: string, options: TraceOptions): Promise<void> {
  const { item, all, json } = options;
  const target = await findTarget(options);
  const archive = new RunArchive(target);
  const id = await wholeId(archive, given);
  // A program may not know of folds, so it gets none that it has not asked for, unless the run is huge.
  const extent = all ? 'whole' : (item ?? (json ? 'whole-unless-huge' : []));
  const traced = await traceOf(await archive.find(id), archive, extent);
  if (item && !traced.steps.some(({ iteration }) => isWithin(item, iteration)))
    throw new CommandError(`Run ${id} ran no step in such an item. Items count from 0.`);
  const link = linkTo(traced, target);
  if (json) return void (await sayJsonLines([{ ...traceJson(traced), console: link }], { mayBeHuge: true }));
  const machine = target.machines.find((each) => each.id === traced.action);
  const onlyErrors = !traced.isComplete && machine?.logsOnlyErrors && traced.steps.length === 0;
  for (const line of [
    ...heading(traced),
    ...(parseArn(traced.arn).isExpress ? [] : await durableLines(traced, machine, archive)),
    ...(onlyErrors ? [ONLY_ERRORS] : traced.isComplete ? [] : [INCOMPLETE]),
    '',
    ...(onlyErrors ? failingStep(traced, machine) : body(traced)),
    '',
    ...links(traced),
    ...(await undoneBy(archive, traced)).map((each) => `Undone by run ${each}`),
    ...(link === undefined ? [] : [link]),
  ])
    say(line);
}

export function linkTo(
  { id, arn, started }: Trace,
  target: Pick<Target, 'console' | 'machineArnPrefix'>,
): string | undefined {
  if (target.console !== undefined) return `${target.console}/runs/${id}`;
  // The console finds an Express run in its log, by the time.
  const page = parseArn(arn).isExpress
    ? `express-executions/details/${arn}?startDate=${started ?? ''}`
    : `v2/executions/details/${arn}`;
  return awsConsoleUrl(target.machineArnPrefix, page);
}

function heading(traced: Trace): string[] {
  const { id, action, status, started, caller, isPrivate } = traced;
  return [
    [action, status, took(traced), id].filter(Boolean).join('  '),
    ...(started === undefined
      ? []
      : [`Started ${timeOf(started) ?? ''}${caller === undefined ? '' : ` for ${caller}`}`]),
    ...errorLines(traced),
    ...(isPrivate ? ['The action is private, so its history holds no data.'] : []),
  ];
}

async function durableLines(
  traced: Trace,
  machine: MachineOutline | undefined,
  archive: RunArchive,
): Promise<string[]> {
  const [then, now] = await Promise.all([definitionOf(archive, traced.arn), definitionNow(archive, traced.arn)]);
  const waits = waitsOf(traced, then).map(({ index, until }) => {
    const { step = '' } = traced.steps[index] ?? {};
    const outline = machine?.steps.find(({ name, traits }) => name === step && traits.resumes);
    const events = outline && (outline.anyOf ?? [outline]).map(({ event }) => event?.name).join(' or ');
    return `Step ${step} waits${events ? ` for the event ${events}` : ''}${until ? ` until ${timeOf(until) ?? ''}` : ''}.`;
  });
  return [...waits.slice(0, 5), ...(isDeepStrictEqual(then, now) ? [] : [CHANGED])];
}

function failingStep({ error, faults = [] }: Trace, { steps }: MachineOutline): string[] {
  if (!error) return ['It logged an error on the way, and no failure. So it has most likely succeeded.'];
  const step = steps.find(({ name }) => name === error.step);
  return [
    step ? `${step.name}  ${step.place.file}:${step.place.line}  failed` : 'No step was recorded.',
    ...(faults.length > 0 ? ['', 'The calls that failed, in any step:'] : []),
    ...faults.map((fault) => `    ! ${fault.error} ${shortened(fault.cause ?? '', LONGEST_IN_CALL)}`.trimEnd()),
  ];
}

function body({ steps, folds }: Trace): string[] {
  if (steps.length === 0) return ['No step was recorded.'];
  const indent = ({ depth }: TracedStep | Fold) => '  '.repeat(depth);
  const rows = table(
    steps.map((step) => [
      `${indent(step)}${step.name}${step.iteration.map((index) => ` [${index}]`).join('')}`,
      step.file === undefined ? '' : `${step.file}:${step.line ?? 0}`,
      step.status,
      took(step),
      step.retries > 0 ? `after ${count(step.retries + 1, 'attempt')}` : '',
    ]),
  );
  return steps.flatMap((step, index) => [
    rows[index] ?? '',
    ...details(step).map((line) => `${indent(step)}    ${line}`),
    ...folds.filter(({ at }) => at === index + 1).map((fold) => `${indent(fold)}${foldLine(fold)}`),
  ]);
}

function foldLine({ unit, total, folded, unfinished, next }: Fold): string {
  const among = unfinished > 0 ? `, of which ${unfinished} did not succeed` : '';
  return `… ${folded} of ${count(total, unit)} folded${among}. See --item ${next}, or --all.`;
}

function details({ changes = [], reply, error, call, called, row, resumedBy }: TracedStep): string[] {
  return [
    ...(resumedBy ? [`← ${resumedLine(resumedBy)}`] : []),
    ...(row
      ? [`${row.effect} row ${nameOf(row)}`, ...byMember(row.changes).map((change) => `  ${changeLine(change, short)}`)]
      : []),
    ...(called ? [`→ run ${called.id} of ${called.action}`] : []),
    ...(call ? callLines(call, (value) => short(value, LONGEST_IN_CALL)) : []),
    ...byMember(changes).map((change) => changeLine(change, short)),
    ...(reply === undefined ? [] : [`= ${short(reply)}`]),
    ...(error ? [`! ${errorLine(error)}`] : []),
    ...(error?.cause === undefined ? [] : [`! ${error.cause}`]),
  ];
}

const short = (value: Json, longest = LONGEST_VALUE) => shortened(JSON.stringify(value), longest);

function links({ causedBy: { event, run } = {}, calledBy, caused, woke, resumes, undoes, retriedAs }: Trace): string[] {
  return [
    ...(calledBy ? [`Called by run ${calledBy.run ?? ''}, at its step ${calledBy.step ?? ''}`] : []),
    ...(event ? [`Caused by ${actorName({ event: event.name, source: event.source, id: event.id, run })}`] : []),
    ...caused.map(
      ({ id, action, event, step, isByWrite }) =>
        `Caused run ${id} of ${action}, by ${isByWrite ? `the write of step ${step}` : `the event ${event}`}`,
    ),
    ...woke.map(({ id, action, event }) => `Woke run ${id} of ${action}, by the event ${event}`),
    ...(resumes === undefined ? [] : [`Resumes run ${resumes}`]),
    ...(undoes === undefined ? [] : [`Undoes run ${undoes}`]),
    ...(retriedAs === undefined ? [] : [`Retried as run ${retriedAs}`]),
  ];
}
