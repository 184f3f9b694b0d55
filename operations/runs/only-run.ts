import { OperationError } from '../errors';
import type { RunSummary } from './run';

/** With fewer, a slip of the hand could name another run. */
export const ENOUGH_DIGITS = /[\da-f]{8}/;

export const noSuchRun = (id: string): OperationError =>
  new OperationError(
    `There is no run ${id}. rise runs lists them. With traces: 'failures', an Express run that succeeds is only in the console of rise dev. On AWS, any Express run takes a moment to reach its log.`,
  );

/** The one run that a text names, among those whose ids fit it. */
export function onlyRun<Run extends Pick<RunSummary, 'id' | 'action'>>(text: string, fitting: readonly Run[]): Run {
  const run = fitting.find(({ id }) => id === text) ?? fitting[0];
  if (!run) throw noSuchRun(text);
  if (run.id === text) return run;
  if (!ENOUGH_DIGITS.test(text)) throw new OperationError("Give at least 8 digits of a run's id.");
  if (fitting.every(({ id }) => id === run.id)) return run;
  const some = fitting.slice(0, 5).map(({ id, action }) => `${id} of ${action}`);
  throw new OperationError(`Several runs begin with ${text}, such as ${some.join(', ')}. Give more of the id.`);
}
