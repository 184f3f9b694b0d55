import { useRef } from 'preact/hooks';
import { type AppInfo, type RunInfo, useQuery } from '../api';
import { clockTime, duration, visible } from '../format';
import { Diagram } from '../graph/diagram';
import { stepGraph } from '../graph/step-graph';
import { Card, Empty, Heading, Problem, RunLink, Status, Tag } from '../parts/basics';
import { ResumedBy } from '../parts/resumed-by';
import { actionUrl, type Query, runUrl, withQuery } from '../router';
import { ItemForm } from './folds';
import { RunControls } from './run-controls';
import { StepPanel } from './step-panel';
import { Timeline } from './timeline';
import { Waits } from './waits';

const INCOMPLETE = 'Its history is not all there, so steps may be missing or misplaced.';
const ONLY_ERRORS = "The action has traces: 'failures', so only its errors were kept.";

export function Run({ app, id, query }: { app: AppInfo; id: string; query: Query }) {
  const { item } = query;
  const { data, problem } = useQuery('run', { id, item });
  const { data: tally, problem: uncounted } = useQuery('tally', { id });
  // The page stays while other items are fetched, or refused.
  const last = useRef({ id, data });
  const run = data ?? (last.current.id === id ? last.current.data : undefined);
  last.current = { id, data: run };
  if (!run)
    return problem === undefined ? null : (
      <Empty title="This run cannot be shown">
        {visible(problem)} See <a href="/runs">all runs</a>.
      </Empty>
    );

  const action = app.actions.find((each) => each.id === run.action);
  const stepUrl = (index: number) => withQuery(runUrl(id), { item, step: index + 1 });
  const itemUrl = (items?: string) => withQuery(runUrl(id), { item: items });
  const notable = (name?: string) => {
    const last = (...statuses: string[]) =>
      run.steps.findLastIndex((step) => (name ?? step.name) === step.name && statuses.includes(step.status));
    // The innermost step that failed comes last, but before any undo.
    const failed = run.steps.findIndex((step) => step.status === 'failed' && step.name === (name ?? run.error?.step));
    return [failed, last('failed'), last('running', 'stopped'), last('ok')].find((index) => index >= 0);
  };
  const chosen = query.step === undefined ? (run.selected ?? notable()) : Number(query.step) - 1;
  const step = run.steps[chosen ?? -1];
  const hrefOf = (name: string) => {
    const index = notable(name);
    return index === undefined ? undefined : stepUrl(index);
  };
  const outline =
    action?.steps ?? [...new Set(run.steps.map(({ name }) => name))].map((name) => ({ name, traits: {}, lists: [] }));

  return (
    <>
      <Heading title={run.action}>
        <Status status={run.status} />
        {run.isPrivate && <Tag>private</Tag>}
        <RunControls key={id} app={app} run={run} />
      </Heading>
      <Facts run={run} isKnown={action !== undefined} />
      <Problem
        text={
          run.error &&
          `${run.error.code}${run.error.step ? ` at ${run.error.step}` : ''}${run.error.message ? `: ${run.error.message}` : ''}`
        }
      />
      {run.failedUndos?.map(({ step, message }) => (
        <Problem text={`An undo failed at ${step ?? ''}: ${message}`} />
      ))}
      {run.inDoubt?.map((name) => (
        <p class="notice warning">
          The call of step{' '}
          <a href={stepUrl(run.steps.findIndex(({ step, call }) => step === name && call?.inDoubt))}>{name}</a> is in
          doubt.
        </p>
      ))}
      <Waits key={id} app={app} run={run} outlines={action?.steps ?? []} />
      {!run.isComplete && <p class="notice">{action?.logsOnlyErrors ? ONLY_ERRORS : INCOMPLETE}</p>}
      {run.source === 'unknown' && (
        <p class="quiet">AWS does not tell which definition an Express run had. The source may have changed since.</p>
      )}
      {run.source === 'changed' && (
        <p class="notice">
          The action has changed since this run. The graph and the source are today's, and the rest is the run's own.
        </p>
      )}
      <Problem text={problem ?? uncounted} />
      <div class="run">
        <Card title="Graph" name="graph">
          <Diagram
            drawing={stepGraph(outline, hrefOf, tally && { ...tally, status: run.status })}
            selected={step?.name ?? run.error?.step}
          />
        </Card>
        {run.faults ? (
          <Faults faults={run.faults} />
        ) : (
          <Card title="Timeline">
            <Timeline run={run} chosen={chosen} stepUrl={stepUrl} itemUrl={itemUrl} />
            {(run.folds.length > 0 || item !== undefined) && <ItemForm key={item} item={item} itemUrl={itemUrl} />}
          </Card>
        )}
        {step && (
          <StepPanel
            app={app}
            run={run}
            step={step}
            outline={action?.steps.find(({ name }) => name === step.step)}
            choice={query.step}
          />
        )}
      </div>
    </>
  );
}

const Faults = ({ faults }: { faults: NonNullable<RunInfo['faults']> }) => (
  <Card title="Calls that failed">
    {faults.length === 0 && <p class="body quiet">No call failed.</p>}
    {faults.map(({ error, cause = '' }) => (
      <p class="body">
        <b>{visible(error)}</b> {visible(cause)}
      </p>
    ))}
  </Card>
);

/** The others are a click away, in the panel of their step. */
const MOST_LINKS = 5;

function Facts({ run, isKnown }: { run: RunInfo; isKnown: boolean }) {
  const { event, run: emitter } = run.causedBy ?? {};
  const called = run.steps.flatMap((step) => step.called ?? []).slice(0, MOST_LINKS);
  const wakers = run.steps.flatMap((step) => step.resumedBy ?? []).slice(-MOST_LINKS);
  const links = (runs: readonly { id: string; action: string }[]) =>
    runs.length > 0 && runs.map(({ id, action }) => <a href={runUrl(id)}>{action}</a>);
  const facts = {
    Run: <span class="mono">{run.id}</span>,
    Started: clockTime(run.started),
    Took: duration(run.started, run.stopped),
    Caller: run.caller && <a href={withQuery('/runs', { caller: run.caller })}>{visible(run.caller)}</a>,
    Machine: isKnown && <a href={actionUrl(run.action)}>{run.isDurable ? 'Standard' : 'Express'}</a>,
    'Caused by': event && (
      <>
        {visible(event.name)} from {emitter ? <RunLink id={emitter} /> : visible(event.source)}
      </>
    ),
    'Called by': run.calledBy?.run && <RunLink id={run.calledBy.run} />,
    'Resumed by': wakers.length > 0 && wakers.map((by) => <ResumedBy by={by} />),
    Called: links(called),
    Caused: links(run.caused),
    Woke: links(run.woke),
    Resumes: run.resumes && <RunLink id={run.resumes} />,
    Undoes: run.undoes && <RunLink id={run.undoes} />,
    'Undone by': run.undoneBy.length > 0 && run.undoneBy.map((id) => <RunLink id={id} />),
    'Retried as': run.retriedAs && <RunLink id={run.retriedAs} />,
  };
  return (
    <dl class="facts">
      {Object.entries(facts).map(
        ([name, value]) =>
          value && (
            <div>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}
