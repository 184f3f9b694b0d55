import { useEffect, useRef } from 'preact/hooks';
import type { RunInfo } from '../api';
import { counted, duration } from '../format';
import { reveal } from '../graph/diagram';
import { go } from '../router';
import { FoldRow } from './folds';

const MOVES: Readonly<Record<string, number>> = { ArrowDown: 1, ArrowUp: -1 };

export const iterationOf = ({ iteration }: RunInfo['steps'][number]): string =>
  iteration.map((index) => `[${index}]`).join('');

export function Timeline({
  run: { steps, folds, started = 0, stopped },
  chosen = 0,
  stepUrl,
  itemUrl,
}: {
  run: RunInfo;
  chosen?: number;
  stepUrl: (index: number) => string;
  itemUrl: (items: string) => string;
}) {
  const frame = useRef<HTMLOListElement>(null);
  useEffect(() => {
    reveal(frame.current);
    if (frame.current?.contains(document.activeElement))
      frame.current.querySelector<HTMLElement>('[aria-current=true]')?.focus({ preventScroll: true });
  }, [chosen]);
  if (steps.length === 0) return <p class="body quiet">No step was recorded.</p>;

  // An open run is drawn up to a little after its last step began, so that a long wait does not flatten the rest.
  const latest = steps.reduce((time, step) => Math.max(time, step.stopped ?? step.started), started);
  const span = Math.max(stopped === undefined ? (latest - started) * 1.25 : stopped - started, 1);
  const share = (time = started + span) => ((time - started) / span) * 100;
  const move = (event: KeyboardEvent) => {
    const next = chosen + (MOVES[event.key] ?? NaN);
    if (!steps[next]) return;
    event.preventDefault();
    go(stepUrl(next));
  };
  return (
    <ol class="timeline" ref={frame} onKeyDown={move}>
      {steps.map((step, index) => [
        <li class={step.status}>
          <a href={stepUrl(index)} aria-current={index === chosen} tabIndex={index === chosen ? 0 : -1}>
            <span class="name" style={{ paddingLeft: `${step.depth * 12}px` }}>
              <i role="img" aria-label={step.status} />
              {step.name}{' '}
              <small>
                {iterationOf(step)} {step.retries > 0 && counted(step.retries, 'retry', 'retries')}
              </small>
              {step.call?.inDoubt && <span class="status warning">in doubt</span>}
            </span>
            <span class="track">
              <span
                style={{ left: `${share(step.started)}%`, width: `${share(step.stopped) - share(step.started)}%` }}
              />
            </span>
            <span class="number quiet">{duration(step.started, step.stopped) || '…'}</span>
          </a>
        </li>,
        ...folds.filter(({ at }) => at === index + 1).map((fold) => <FoldRow fold={fold} href={itemUrl(fold.next)} />),
      ])}
    </ol>
  );
}
